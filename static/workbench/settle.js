// What is still to settle: the server's offers, its problems and cautions, and the holds ahead.
import { element, enter } from "../dom.js";
import { $, changed, draft, isSaved, onState, snapshot } from "./draft.js";
import { rows } from "./injections.js";
import { addRules, fieldIn, reveal, showNames, showValues, solutionRow, values } from "./panels.js";

const MOST_LINES = 12;

function take(offer) {
  rows.remember(snapshot());
  const { sheet } = draft;
  Object.assign(sheet.names, offer.names);
  for (const [key, cells] of Object.entries(offer.values)) Object.assign((sheet.values[key] ??= {}), cells);
  sheet.analytes = offer.analytes ?? sheet.analytes;
  sheet.new = [...new Set([...sheet.new, ...offer.new])];
  if (offer.rules.length) addRules(offer.rules);
  for (const [index, cells] of Object.entries(offer.rows)) Object.assign(sheet.rows[index], cells);
  rows.render();
  showNames();
  showValues();
  changed();
}

// An offer names rows by their places, so none can be taken until the server has seen the last change.
draft.addEventListener("change", () => {
  for (const button of document.querySelectorAll("#offers button:enabled")) button.disabled = true;
});

function cellOf({ grid, row, column }) {
  if (grid === "rows") return rows.cell(row, column) ?? rows.cell(row, "name");
  if (grid === "values") return reveal(values.host) && values.cell(solutionRow(row), column);
  if (grid === "names") return reveal(fieldIn($("#names"), row));
  if (column === "analytes") return reveal($("#analytes input"));
  return fieldIn($("#started"), column) ?? reveal(fieldIn($("#header"), column)) ?? rows.cell(0, "name");
}

function placeOf({ grid, row, column }) {
  const { state } = draft;
  const label = (columns) => columns.find(({ key }) => key === column)?.label;
  if (grid === "rows") return [`${rows.host.dataset.row} ${row + 1}`, label(state.columns)];
  if (grid === "values") return [state.solutions[solutionRow(row)]?.label, label(state.valueColumns)];
  return grid === "names" ? [row] : [label(state.header)];
}

// What is wrong comes before what is only not typed yet.
function isWrong({ grid, row, column }) {
  const { sheet } = draft;
  return Boolean({ rows: sheet.rows[row], values: sheet.values[row], header: sheet.header }[grid]?.[column]);
}

function showProblems() {
  const { problems } = draft.state;
  const sorted = [...problems.filter(isWrong), ...problems.filter((problem) => !isWrong(problem))];
  const groups = new Map();
  for (const problem of sorted) groups.set(problem.text, groups.get(problem.text) ?? []).get(problem.text).push(problem);
  const lines = [...groups.values()].slice(0, MOST_LINES).map(([first, ...more]) => {
    const place = placeOf(first).filter(Boolean).join(", ") + (more.length ? ` (+${more.length})` : "");
    const jump = { type: "button", className: "link", onclick: () => enter(cellOf(first)) };
    const text = place ? `${place}: ${first.text}` : first.text;
    return element("li", { className: isWrong(first) ? "bad" : "" }, element("button", jump, text));
  });
  $("#faults").replaceChildren(...lines);
  for (const input of document.querySelectorAll("[data-key]")) {
    const [grid, place] = input.closest("#names") ? ["names", "row"] : ["header", "column"];
    input.ariaInvalid = problems.some((problem) => problem.grid === grid && problem[place] === input.dataset.key) || null;
  }
  return groups.size;
}

// A name that looks like a slip is decided by itself.
export const newNames = () =>
  draft.state.samples.filter(({ isUndecided, isSlip }) => isUndecided && !isSlip).map(({ name }) => name);
export const hasUndecided = () => draft.state.samples.some(({ isUndecided }) => isUndecided);

function showConfirm() {
  const [button, count, cautions] = [$("#confirm"), newNames().length, draft.state.cautions.length];
  button.hidden = (!count && !cautions) || draft.state.problems.some(({ column }) => column !== "started_at");
  button.textContent = button.dataset[count ? (cautions ? "both" : "new") : "confirm"].replace("#", count);
}

onState((differs) => {
  const { state } = draft;
  const line = (...parts) => element("li", {}, ...parts);
  const button = (offer) => element("button", { type: "button", onclick: () => take(offer), disabled: !isSaved() }, offer.button);
  $("#offers").replaceChildren(...state.offers.map((offer) => line(`${offer.text} `, button(offer))));
  if (differs("cautions")) $("#cautions").replaceChildren(...state.cautions.map((text) => line(text)));
  const tested = state.samples.filter(({ isTested }) => isTested).map(({ name }) => name);
  const known = Object.entries({ early: state.early, tested })
    .filter(([, names]) => names.length)
    .map(([key, names]) => ({ text: `${$("#settle").dataset[key]}:`, samples: names.slice(0, 20).join(", ") }));
  const ahead = [...known, ...state.live.holds].slice(0, MOST_LINES);
  $("#holds").replaceChildren(...ahead.map(({ text, samples }) => line(`${text} `, element("span", { className: "muted" }, samples))));
  const count = showProblems() + state.cautions.length + Number(hasUndecided());
  $("#settle output").value = count;
  $("#settled").hidden = count > 0;
  $("#summary").textContent = state.summary;
  Object.assign($("#refusal"), { textContent: state.error ?? "", hidden: !state.error });
  showConfirm();
});
