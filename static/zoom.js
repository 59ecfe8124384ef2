// Zooms the chromatogram by fetching it again, so that a form beside it keeps what was typed.
import { zoomBand } from "./drag.js";

const figure = () => document.getElementById("chromatogram");

async function redraw(query) {
  const response = await fetch(`?${query}`);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("chromatogram");
  if (fresh) figure().replaceWith(fresh);
}

const query = () => new URLSearchParams(new FormData(figure().querySelector("form")));

document.addEventListener("submit", (event) => {
  if (!event.target.closest("#chromatogram")) return;
  event.preventDefault();
  redraw(query());
}, { capture: true });

document.addEventListener("click", (event) => {
  if (!event.target.matches("[data-whole]")) return;
  event.preventDefault();
  redraw(event.target.search.slice(1));
});

document.addEventListener("pointerdown", async (down) => {
  if (!down.target.closest("#chromatogram svg")) return;
  const plot = Object.fromEntries(Object.entries(figure().dataset).map(([key, text]) => [key, Number(text)]));
  const span = await zoomBand(down, plot);
  if (!span) return;
  const wanted = query();
  wanted.set("from", span[0]);
  wanted.set("to", span[1]);
  redraw(wanted);
});
