// The table of injections, with the dry run's figures for one analyte, and assigning in bulk.
import { Grid } from "../grid.js";
import { $, changed, draft, onState, words } from "./draft.js";

export const rows = new Grid($("#rows"), changed);
// What the plots show. Listeners get "change".
export const shown = Object.assign(new EventTarget(), { row: 0, analyte: "" });

rows.isKept = (row) => Boolean(row.sources || row.stored);
rows.fixed = (index, { key, measured, live }) => {
  const { state, sheet } = draft;
  if (live) return state.live[live][index]?.[shown.analyte] ?? "";
  if (key === "file") return state.files[index] ?? "";
  if (measured && sheet.rows[index]?.sources) return state.imported[index]?.[key] ?? "";
};
rows.onSelect = (row, column) => {
  const count = rows.selection.length;
  $("#bulk output").value = count;
  const skip = $("#bulk-skip");
  skip.textContent = count && rows.selection.every((index) => rows.rows[index].skip) ? skip.dataset.in : skip.dataset.out;
  look({ row, analyte: draft.state.chosen.includes(column?.measured) ? column.measured : shown.analyte });
};

export function look({ row = shown.row, analyte = shown.analyte }) {
  if (row === shown.row && analyte === shown.analyte) return;
  const other = analyte !== shown.analyte;
  Object.assign(shown, { row, analyte });
  if (other) {
    nameColumns();
    rows.refresh();
    if (!rows.host.contains(document.activeElement)) rows.scrollTo(`area:${analyte}`);
  }
  shown.dispatchEvent(new Event("change"));
}

export const nameOf = (analyte) => draft.state.analytes.find(([key]) => key === analyte)?.[1] ?? "";

function nameColumns() {
  const title = [nameOf(shown.analyte), draft.state.live.units[shown.analyte]].filter(Boolean).join(", ");
  const heading = rows.host.querySelector("thead tr:first-child th.pinned");
  if (heading) heading.textContent = title || words.found;
}

onState((differs) => {
  const { state, sheet } = draft;
  if (!state.chosen.includes(shown.analyte)) shown.analyte = state.chosen[0] ?? "";
  if (differs("columns") || rows.rows !== sheet.rows) {
    const live = { group: words.found, number: true };
    const columns = [
      ...state.columns,
      { key: "found", label: words.found, live: "found", pinned: "first", ...live },
      { key: "result", label: words.result, live: "verdicts", pinned: "last", size: "name", ...live },
    ];
    rows.render({ columns, rows: sheet.rows });
    const kinds = state.columns.find(({ key }) => key === "kind").options;
    $("#bulk-kind").replaceChildren($("#bulk-kind").options[0], ...kinds.map(([key, label]) => new Option(label, key)));
    $("#bulk-total").hidden = !state.columns.some(({ key }) => key === "total");
    rows.onSelect(rows.current, null);
  }
  nameColumns();
  rows.mark(state.problems.filter(({ grid }) => grid === "rows"));
});

function assign(cells) {
  const selection = rows.selection;
  if (selection.length) rows.change((all) => selection.forEach((index) => Object.assign(all[index], cells)));
  rows.onSelect(rows.current, null);
}

// Each control empties itself, so that the same value can be given to the next range.
function onChoice(control, cellsOf) {
  const take = () => {
    const text = control.value.trim();
    control.value = "";
    if (text) assign(cellsOf(text));
  };
  control.addEventListener(control.options ? "change" : "keydown", (event) => (event.key ?? "Enter") === "Enter" && take());
  // Leaving the field is soon enough: a click on another row selects it only afterwards.
  control.addEventListener("blur", take);
}

onChoice($("#bulk-kind"), (kind) => ({ kind }));
onChoice($("#bulk-replicate"), (replicate) => ({ replicate, guessed: "-" }));
onChoice($("#bulk-total"), (text) => {
  const [total, aliquot = "1"] = text.split(":").map((part) => part.trim()).reverse();
  return total === aliquot ? { aliquot: "", total: "" } : { aliquot, total };
});
$("#bulk-skip").addEventListener("click", () =>
  assign({ skip: rows.selection.every((index) => rows.rows[index].skip) ? "" : "1" }));

// A field that holds text has the browser's own undoing.
document.addEventListener("keydown", (event) => {
  const isUndo = (event.ctrlKey || event.metaKey) && event.code === "KeyZ" && !event.defaultPrevented;
  if (!isUndo || (event.target.type === "text" && event.target.value)) return;
  event.preventDefault();
  rows.undo();
});
