// The workbench. The server says which cells exist, what is wrong and what the run would give.
import { enter, submitByControlEnter } from "../dom.js";
import { $, changed, draft, form, isSaved, save, start } from "./draft.js";
import { rows } from "./injections.js";
import "./plots.js";
import { hasUndecided, newNames } from "./settle.js";

// `confirmed` are the cautions that the analyst has seen.
async function submit(confirmed) {
  const reason = $("#reason");
  if (reason && !reason.value.trim()) {
    reason.required = true;
    return reason.reportValidity();
  }
  document.body.classList.add("waiting");
  if (await save({ submit: true, confirmed, reason: reason?.value ?? "" })) return;
  document.body.classList.remove("waiting");
  if (draft.state.problems.length) $("#faults button").click();
  else if (!$("#confirm").hidden) $("#confirm").focus();
  else if (hasUndecided()) $("#offers button")?.focus();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit([]);
});
$("#confirm").addEventListener("click", () => {
  draft.sheet.new = [...new Set([...draft.sheet.new, ...newNames()])];
  changed();
  submit(draft.state.cautions);
});
submitByControlEnter(form);

$("#files").addEventListener("submit", async (event) => {
  event.preventDefault();
  document.body.classList.add("waiting");
  await save();
  if (isSaved()) event.target.submit();
  else document.body.classList.remove("waiting");
});

$("#wide").addEventListener("click", ({ target }) => (target.ariaPressed = form.classList.toggle("wide")));

start();
const wanted = draft.state.problems.find(({ grid, row }) => grid === "rows" && !draft.sheet.rows[row].sources);
const standard = draft.sheet.rows.findLastIndex(({ kind, sources }, index) => kind === "calibration" && sources && index < 12);
// A cell that cannot be edited, so that a stray key changes no name.
const imported = draft.sheet.rows.some(({ sources, stored }) => sources || stored);
if (wanted) enter(rows.cell(wanted.row, wanted.column));
else rows.cell(Math.max(standard, 0), imported ? "found" : "name").focus({ preventScroll: true });
enter($("#started [aria-invalid]"));
