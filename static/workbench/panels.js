// The tabs under the injections: levels, samples, substances, name rules and the run's details.
import { control, element, valueOf } from "../dom.js";
import { Grid } from "../grid.js";
import { $, changed, draft, onState, words } from "./draft.js";
import { nameOf } from "./injections.js";

const tabs = [...document.querySelectorAll("[role=tab]")];

export function reveal(node) {
  const panel = node?.closest("[role=tabpanel]");
  for (const tab of panel ? tabs : []) {
    const own = $(`#${tab.getAttribute("aria-controls")}`);
    tab.ariaSelected = own === panel;
    own.hidden = own !== panel;
  }
  return node;
}
for (const tab of tabs) tab.addEventListener("click", () => reveal($(`#${tab.getAttribute("aria-controls")}`)));

export const values = new Grid($("#values"), () => {
  draft.state.solutions.forEach(({ key }, index) => (draft.sheet.values[key] = values.rows[index]));
  changed();
});
values.fixed = (index, column) => draft.state.solutions[index]?.fixed?.[column.key];
export const solutionRow = (key) => draft.state.solutions.findIndex((solution) => solution.key === key);

export function showValues() {
  const { solutions, valueColumns: columns } = draft.state;
  const rows = solutions.map(({ key }) => (draft.sheet.values[key] ??= {}));
  values.render({ columns, rows, labels: solutions.map(({ label }) => label) });
}

const samples = new Grid($("#samples"), () => {
  draft.sheet.new = samples.labels.filter((_name, index) => samples.rows[index].add);
  changed();
});
samples.fixed = (index, { key, analyte }) => {
  const sample = draft.state.samples[index];
  if (analyte) return draft.state.live.results[sample?.key]?.[analyte] ?? "";
  if (key === "state") return [sample?.state ?? "", sample?.isSlip || sample?.isTested ? "warn" : ""];
  if (!sample?.isNew) return "";
};

function showSamples() {
  const { state } = draft;
  const add = state.samples.some(({ isNew }) => isNew) ? [{ key: "add", label: words.add, short: "+", type: "checkbox" }] : [];
  samples.render({
    columns: [
      ...add,
      ...state.chosen.map((analyte) => ({ key: analyte, analyte, label: nameOf(analyte), number: true })),
      { key: "state", label: words.state },
    ],
    rows: state.samples.map(({ name, isNew, isUndecided }) => ({
      add: isNew && (draft.sheet.new.includes(name) || !isUndecided) ? "1" : "",
    })),
    labels: state.samples.map(({ name }) => name),
  });
}

const rules = new Grid($("#rules"), () => {
  draft.sheet.rules = rules.rows;
  changed();
});
export const showRules = () => rules.render({ columns: draft.state.ruleColumns, rows: draft.sheet.rules ?? [] });

export function addRules(added) {
  draft.sheet.rules = [...(draft.sheet.rules ?? []).filter((rule) => Object.values(rule).some(Boolean)), ...added];
  showRules();
  changed();
}

function showProposedRules() {
  const link = (text, rule) => element("button", { type: "button", className: "link", onclick: () => addRules([rule]) }, text);
  // A pattern that means nothing is not proposed again.
  const lines = draft.state.proposedRules.map(([text, rule]) =>
    element("li", {}, text, link(words.keep, rule), link(words.forget, { pattern: rule.pattern })));
  $("#proposed").replaceChildren(...lines);
}

export const fieldIn = (host, key) => [...host.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key);

function fields(host, columns, cells, onInput) {
  const focused = host.contains(document.activeElement) && document.activeElement.dataset.key;
  host.replaceChildren(
    ...columns.map((column, index) => {
      const input = control(column, column.key === "started_at" ? dayFirst(cells[column.key]) : cells[column.key]);
      input.id = `${host.closest("[id]").id}-${index}`;
      input.dataset.key = column.key;
      input.classList.toggle("number", Boolean(column.number));
      input.addEventListener("input", () => {
        cells[column.key] = valueOf(input);
        onInput?.(column.key, valueOf(input));
        changed();
      });
      const parts = column.type === "checkbox"
        ? [element("label", {}, input, ` ${column.label}`)]
        : [element("label", { htmlFor: input.id }, column.label), input];
      return element("div", { className: "field" }, ...parts);
    }),
  );
  if (focused) fieldIn(host, focused)?.focus();
}

// Plans and files give ISO dates.
const dayFirst = (text = "") => text.replace(/^(\d{4})-(\d\d)-(\d\d)T(\d\d:\d\d).*/, "$3.$2.$1 $4");

export function measure(analyte) {
  if (nameOf(analyte) && !draft.sheet.analytes.includes(analyte)) draft.sheet.analytes.push(analyte);
}

export function showNames() {
  fields($("#names .filters"), draft.state.names, draft.sheet.names, (_name, analyte) => measure(analyte));
}

function showAnalytes() {
  const { state } = draft;
  const boxes = state.analytes.map(([key, name]) =>
    element("label", {}, element("input", { type: "checkbox", value: key, checked: state.chosen.includes(key) }), ` ${name}`));
  $("#analytes").replaceChildren($("#analytes legend"), ...boxes);
}
$("#analytes").addEventListener("change", () => {
  draft.sheet.analytes = [...document.querySelectorAll("#analytes :checked")].map((box) => box.value);
  changed();
});

onState((differs) => {
  const { state, sheet } = draft;
  const [started, ...others] = state.header;
  if (differs("ruleColumns")) {
    fields($("#started"), [started], sheet.header);
    showRules();
    reveal($(state.solutions.length ? "#solutions" : "#results"));
  }
  // Another profile brings all of its own components.
  if (differs("header")) fields($("#header"), others, sheet.header, (key) => key === "oil" && (sheet.analytes = []));
  if (differs("names")) showNames();
  if (differs("analytes") || (differs("chosen") && !$("#analytes").contains(document.activeElement))) showAnalytes();
  if (differs("solutions", "valueColumns")) showValues();
  if (differs("samples", "chosen")) showSamples();
  if (differs("proposedRules")) showProposedRules();
  samples.refresh();
  const faults = state.problems.filter(({ grid }) => grid === "values");
  values.mark(faults.map((problem) => ({ ...problem, row: solutionRow(problem.row) })));
});
