// Zooms the chromatogram by fetching it again, so that a form beside it keeps what was typed.
const LEFT = 70; // of the plot area, as lims.drawing.chromatograms lays it out
const RIGHT = 945;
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

document.addEventListener("pointerdown", (down) => {
  const svg = down.target.closest("#chromatogram svg");
  if (!svg) return;
  const x = ({ clientX }) =>
    Math.min(RIGHT, Math.max(LEFT, new DOMPoint(clientX).matrixTransform(svg.getScreenCTM().inverse()).x));
  const band = svg.appendChild(document.createElementNS(svg.namespaceURI, "rect"));
  const span = (event) => [x(down), x(event)].sort((a, b) => a - b);
  svg.setPointerCapture(down.pointerId);
  svg.onpointermove = (event) => {
    const [from, to] = span(event);
    const look = { x: from, width: to - from, height: "100%", fill: "#155e9e", opacity: 0.15 };
    for (const [name, value] of Object.entries(look)) band.setAttribute(name, value);
  };
  svg.onpointerup = (event) => {
    svg.onpointermove = svg.onpointerup = null;
    band.remove();
    const [from, to] = span(event);
    if (to - from < 5) return;
    const [start, end] = [Number(figure().dataset.start), Number(figure().dataset.end)];
    const time = (at) => (start + ((at - LEFT) / (RIGHT - LEFT)) * (end - start)).toFixed(3);
    const wanted = query();
    wanted.set("from", time(from));
    wanted.set("to", time(to));
    redraw(wanted);
  };
});
