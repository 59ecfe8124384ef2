// Small behaviours that any page can ask for with a data attribute.
import "./calendar.js";
import { keep } from "./unsent.js";

document.addEventListener("change", ({ target }) => {
  if (target.dataset.ticks) {
    for (const box of target.form.querySelectorAll(`[name="${target.dataset.ticks}"]`)) {
      box.checked = target.checked;
    }
  } else if ("go" in target.dataset) {
    location.assign(target.value);
  } else if (target.matches("[data-on-change] :is(select, [type=checkbox]), .file input")) {
    target.form.requestSubmit();
  }
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (event.defaultPrevented) return;
  const needed = form.elements[submitter?.dataset.needs];
  const question = submitter?.dataset.confirm ?? form.dataset.confirm;
  if (needed && !needed.value.trim()) {
    needed.required = true;
    needed.reportValidity();
    needed.required = false;
    event.preventDefault();
  } else if (question && !confirm(question)) {
    event.preventDefault();
  } else if (form.getAttribute("method") === "post") { // form.method may be a field
    // A second click while the first is on its way would do the work twice.
    if (document.body.classList.contains("waiting")) event.preventDefault();
    document.body.classList.add("waiting");
    keep(form);
  }
});
addEventListener("pageshow", () => document.body.classList.remove("waiting"));

// A browser shows nothing while a long journal is being written.
document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-slow]");
  if (!link) return;
  event.preventDefault();
  if (document.body.classList.contains("waiting")) return;
  document.body.classList.add("waiting");
  const answer = await fetch(link.href, { redirect: "error" }).catch(() => null);
  const file = answer?.ok && (await answer.blob().catch(() => null));
  document.body.classList.remove("waiting");
  if (!file) return location.assign(link.href); // to the page that says why
  const saver = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file) });
  saver.download = link.pathname.split("/").at(-1);
  saver.click();
  setTimeout(() => URL.revokeObjectURL(saver.href), 60_000);
});

if (document.querySelector("[data-reload]")) setTimeout(() => location.reload(), 1500);

const dropZones = [...document.querySelectorAll("[data-drop]")];
const zoneAt = (target) =>
  dropZones.length === 1 ? dropZones[0] : target.closest?.("tr")?.querySelector("[data-drop]");
const clearZones = () => document.querySelector(".dropping")?.classList.remove("dropping");

document.addEventListener("dragover", (event) => {
  if (!dropZones.length || !event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  clearZones();
  const zone = zoneAt(event.target);
  if (zone) (zone.closest("tr") ?? document.querySelector("main")).classList.add("dropping");
});
document.addEventListener("dragleave", clearZones);
document.addEventListener("drop", (event) => {
  if (!dropZones.length || !event.dataTransfer.files.length) return;
  event.preventDefault();
  clearZones();
  const zone = zoneAt(event.target);
  if (!zone) return;
  zone.querySelector("[type=file]").files = event.dataTransfer.files;
  zone.requestSubmit();
});
