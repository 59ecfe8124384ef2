// The sequence page. The server says which cells exist and what is wrong; this shows it and saves.
import { backup, control, element, enter, post, submitByControlEnter, valueOf } from "./dom.js";
import { Grid } from "./grid.js";

const $ = (selector) => document.querySelector(selector);
const setup = JSON.parse($("#setup").textContent);
const form = $("#sequence");
const words = form.dataset;
const blank = { header: {}, analytes: [], rows: [], values: {}, names: {} };

let sheet = { ...blank, ...setup.sheet };
let state = {};
let dirty = false;
let stale = false;
let timer;
let queue = Promise.resolve();

const rows = new Grid($("#rows"), changed);
const values = new Grid($("#values"), () => {
  state.solutions.forEach(({ key }, index) => (sheet.values[key] = values.rows[index]));
  changed();
});
rows.fixed = (index, column) => {
  if (column.key === "file") return state.files[index] ?? "";
  if (column.measured && sheet.rows[index]?.sources) return state.imported[index]?.[column.key] ?? "";
};
values.fixed = (index, column) => state.solutions[index].fixed?.[column.key];

function changed() {
  dirty = true;
  backup.write(setup.key, { revision: state.revision, sheet });
  $("#status").textContent = words.saving;
  clearTimeout(timer);
  timer = setTimeout(save, 400);
}

// One request at a time, so that each carries the revision that the last one gave.
function save(extras = {}) {
  clearTimeout(timer);
  return (queue = queue.then(() => send(extras)));
}

async function send(extras) {
  if (stale) return;
  const sent = dirty ? { sheet } : {};
  dirty = false;
  let reply;
  try {
    reply = await post(form, { revision: state.revision, ...sent, ...extras });
  } catch {
    dirty ||= Boolean(sent.sheet);
    $("#status").textContent = words.offline;
    timer = setTimeout(save, 5000);
    return;
  }
  const { status, answer } = reply;
  if (status === 409) {
    stale = true;
    $("#conflict span").textContent = answer.error;
    $("#conflict").hidden = false;
    $("#conflict").scrollIntoView({ block: "center" });
    $("#status").textContent = answer.error;
  } else if (status !== 200) {
    dirty = true;
    $("#status").textContent = answer.error;
  } else if (answer.next) {
    stale = true;
    backup.write(setup.key, null);
    location.assign(answer.next);
  } else {
    backup.write(setup.key, dirty && { revision: answer.revision, sheet });
    adopt(answer);
    $("#status").textContent = answer.error ?? (dirty ? words.saving : words.saved);
  }
}

function adopt(next) {
  const differs = (...keys) => keys.some((key) => JSON.stringify(next[key]) !== JSON.stringify(previous[key]));
  const previous = state;
  state = next;
  if (differs("header")) fields($("#header"), state.header, sheet.header);
  if (differs("names")) fields($("#names .filters"), state.names, sheet.names);
  if (differs("analytes")) analytes();
  if (differs("columns", "imported", "files")) rows.render({ columns: state.columns, rows: sheet.rows });
  if (differs("solutions", "valueColumns")) {
    values.render({
      columns: state.valueColumns,
      rows: state.solutions.map(({ key }) => (sheet.values[key] ??= {})),
      labels: state.solutions.map(({ label }) => label),
    });
  }
  if (differs("cautions")) {
    $("#cautions ul").replaceChildren(...state.cautions.map((text) => element("li", {}, text)));
    $("#confirmed").checked = false;
  }
  const names = state.analytes.filter(([key]) => state.chosen.includes(key)).map(([, name]) => name);
  $("#analytes span").textContent = names.length > 12 ? names.length : names.join(", ");
  $("#summary").textContent = state.summary;
  $("#names").hidden = !state.names.length;
  $("#solutions").hidden = !state.solutions.length;
  $("#cautions").hidden = !state.cautions.length;
  const filed = Object.keys(state.files).map((index) => sheet.rows[index]?.name);
  $("#rename").hidden = new Set(filed).size === filed.length;
  $("#dashes").hidden = !emptyAreas().length || !sheet.rows.some(hasArea);
  hints();
  problems();
}

function fields(host, columns, cells) {
  const focused = host.contains(document.activeElement) && document.activeElement.dataset.key;
  host.replaceChildren(
    ...columns.map((column, index) => {
      const input = control(column, cells[column.key]);
      input.id = `${host.closest("[id]").id}-${index}`;
      input.dataset.key = column.key;
      input.classList.toggle("number", Boolean(column.number));
      input.addEventListener("input", () => {
        cells[column.key] = valueOf(input);
        if (column.key === "oil") sheet.analytes = []; // all of the new profile's components
        if (host.closest("#names") && !sheet.analytes.includes(input.value)) {
          sheet.analytes.push(input.value);
          analytes();
        }
        changed();
      });
      const parts = column.type === "checkbox"
        ? [element("label", {}, input, ` ${column.label}`)]
        : [element("label", { htmlFor: input.id }, column.label), input];
      return element("div", { className: "field" }, ...parts);
    }),
  );
  if (focused) byKey(host, focused)?.focus();
}

const byKey = (host, key) => [...host.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key);

function analytes() {
  const boxes = state.analytes.map(([key, name]) => {
    const checked = state.chosen.includes(key) || sheet.analytes.includes(key);
    return element("label", {}, element("input", { type: "checkbox", value: key, checked }), ` ${name}`);
  });
  $("#analytes .ticks").replaceChildren(...boxes);
}
$("#analytes").addEventListener("change", () => {
  sheet.analytes = [...document.querySelectorAll("#analytes :checked")].map((box) => box.value);
  changed();
});

function dilute(indices) {
  rows.change((all) => {
    for (const index of indices) Object.assign(all[index], { aliquot: "1", total: state.dilutions[index] });
  });
}

function hints() {
  for (const hint of rows.host.querySelectorAll(".hint")) hint.remove();
  for (const [index, factor] of Object.entries(state.dilutions)) {
    const look = { type: "button", className: "hint", title: words.apply, tabIndex: -1 };
    rows.cell(index, "aliquot")?.before(element("button", { ...look, onclick: () => dilute([index]) }, `1:${factor}?`));
  }
  $("#dilute").hidden = !Object.keys(state.dilutions).length;
}
$("#dilute").addEventListener("click", () => dilute(Object.keys(state.dilutions)));

$("#rename").addEventListener("click", () =>
  rows.change((all) => {
    for (const [index, file] of Object.entries(state.files)) {
      const row = all[index];
      if (row.replicate && row.guessed === row.replicate) row.replicate = "1";
      Object.assign(row, { name: file.replace(/\.[^.]*$/, ""), guessed: "-" });
    }
  }));

const hasArea = (row) => Object.entries(row).some(([key, text]) => text && key.startsWith("area:"));
const emptyAreas = () =>
  state.problems.filter(({ grid, row, column }) =>
    grid === "rows" && column.startsWith("area:") && !sheet.rows[row]?.sources && !sheet.rows[row]?.[column]);
$("#dashes").addEventListener("click", () =>
  rows.change((all) => emptyAreas().forEach(({ row, column }) => (all[row][column] = "—"))));

const solutionRow = (key) => state.solutions.findIndex((solution) => solution.key === key);

function cellOf({ grid, row, column }) {
  if (grid === "rows") return rows.cell(row, column) ?? rows.cell(row, "name");
  if (grid === "values") return values.cell(solutionRow(row), column);
  if (grid === "names") return byKey($("#names"), row);
  return column === "analytes" ? $("#analytes summary") : byKey($("#header"), column) ?? rows.cell(0, "name");
}

function problems() {
  const within = (grid) => state.problems.filter((problem) => problem.grid === grid);
  rows.mark(within("rows"));
  values.mark(within("values").map((problem) => ({ ...problem, row: solutionRow(problem.row) })));
  for (const input of form.querySelectorAll(".filters [data-key]")) input.ariaInvalid = null;
  for (const problem of [...within("header"), ...within("names")]) {
    if (cellOf(problem)?.dataset.key) cellOf(problem).ariaInvalid = "true";
  }
  // What is wrong comes before what is only not typed yet.
  const isWrong = (problem) => Boolean(cellOf(problem)?.value) && !cellOf(problem).classList.contains("wanted");
  const first = state.problems.find(isWrong) ?? state.problems[0];
  $("#faults").classList.toggle("calm", !(first && isWrong(first)));
  $("#faults").replaceChildren();
  if (!first) return;
  const cell = cellOf(first);
  const place = cell?.ariaLabel ?? cell?.labels?.[0]?.textContent;
  const text = `${words.problems}: ${state.problems.length}. ${place ? `${place}: ` : ""}${first.text}`;
  const jump = { type: "button", className: "link", onclick: () => enter(cellOf(first)) };
  $("#faults").append(element("li", {}, element("button", jump, text)));
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  document.body.classList.add("waiting");
  await save({ submit: true, confirmed: $("#confirmed").checked });
  if (stale && $("#conflict").hidden) return; // on the way to the run
  document.body.classList.remove("waiting");
  if (state.problems.length) {
    $("#faults button").click();
  } else if (state.cautions.length && !$("#confirmed").checked) {
    $("#status").textContent = words.unconfirmed;
    $("#confirmed").focus();
  }
});
submitByControlEnter(form);

$("#files").addEventListener("submit", async (event) => {
  event.preventDefault();
  document.body.classList.add("waiting");
  await save();
  if (dirty || stale) document.body.classList.remove("waiting");
  else event.target.submit();
});

function restore(saved) {
  const imported = sheet.rows.filter((row) => row.sources);
  sheet = { ...blank, ...saved.sheet };
  // Files may have arrived since, and their injections must stay.
  for (const row of imported) {
    const mine = sheet.rows.find(({ sources }) => sources?.split(" ")[0] === row.sources.split(" ")[0]);
    if (mine) mine.sources = row.sources;
    else sheet.rows.push(row);
  }
  const shown = state;
  state = {};
  adopt(shown);
  changed();
}

adopt(setup.state);
const saved = backup.read(setup.key);
if (saved?.revision === state.revision) {
  restore(saved);
} else if (saved) {
  $("#backup").hidden = false;
  $("#backup").addEventListener("click", ({ target }) => {
    if (!target.dataset.do) return;
    backup.write(setup.key, null);
    if (target.dataset.do === "restore") restore(saved);
    $("#backup").hidden = true;
  });
}
(rows.host.querySelector(".wanted") ?? rows.cell(0, "name"))?.focus({ preventScroll: true });
