// Dragging across a chromatogram. `plot` has its times, `start` and `end`, and where they are drawn.

// Resolves to the times at the press and at the release, or to null for a mere click.
export function dragAcross(down, plot, onMove) {
  const svg = down.target.closest("svg");
  const x = ({ clientX }) =>
    Math.min(plot.right, Math.max(plot.left, new DOMPoint(clientX).matrixTransform(svg.getScreenCTM().inverse()).x));
  const time = (at) => Number((plot.start + ((at - plot.left) / (plot.right - plot.left)) * (plot.end - plot.start)).toFixed(4));
  const from = x(down);
  svg.setPointerCapture(down.pointerId);
  svg.onpointermove = (event) => onMove(from, x(event));
  return new Promise((resolve) => {
    svg.onpointerup = svg.onpointercancel = (event) => {
      svg.onpointermove = svg.onpointerup = svg.onpointercancel = null;
      resolve(event.type === "pointerup" && Math.abs(x(event) - from) >= 3 ? [time(from), time(x(event))] : null);
    };
  });
}

// The same under a band, with the earlier time first.
export async function zoomBand(down, plot) {
  const svg = down.target.closest("svg");
  const band = svg.appendChild(document.createElementNS(svg.namespaceURI, "rect"));
  const span = await dragAcross(down, plot, (from, to) => {
    const look = { x: Math.min(from, to), width: Math.abs(to - from), height: "100%", fill: "#155e9e", opacity: 0.15 };
    for (const [name, value] of Object.entries(look)) band.setAttribute(name, value);
  });
  band.remove();
  return span?.sort((a, b) => a - b) ?? null;
}
