// The selected row's chromatogram and the selected analyte's curve. The server draws both.
import { element, enter, post } from "../dom.js";
import { dragAcross, zoomBand } from "../drag.js";
import { $, changed, draft, onState, save, snapshot } from "./draft.js";
import { look, nameOf, rows, shown } from "./injections.js";
import { measure, showNames, showValues } from "./panels.js";

const OTHER = "-"; // as lims.sequences.sheet has it
let view = { span: null, peak: null, channel: null };
let drawn = {};
let [asked, timer] = ["", undefined];

// The server escapes every text in its pictures.
const paint = (section, svg) => {
  const picture = section.querySelector(".picture");
  if (picture.svg !== svg) picture.innerHTML = picture.svg = svg;
  section.querySelector(".empty").hidden = Boolean(svg);
};

function options(select, choices, chosen) {
  const text = JSON.stringify(choices);
  if (select.choices !== text) select.replaceChildren(...choices.map(([key, label]) => new Option(label, key)));
  Object.assign(select, { choices: text, value: chosen });
}

function showCurve() {
  const { state } = draft;
  const [curve, channel] = [state.live.curves[shown.analyte], state.channels[shown.analyte]];
  const marks = { bad: " ✕", warn: " ▲" };
  options($("#analyte"), state.chosen.map((key) => [key, nameOf(key) + (marks[state.live.curves[key]?.state] ?? "")]), shown.analyte);
  options($("#channel"), channel?.options ?? [], channel?.chosen);
  $("#channel").hidden = !channel;
  Object.assign($("#curve .badge"), { hidden: !curve, textContent: curve?.verdict, className: `badge ${curve?.state}` });
  $("#curve .figures").textContent = curve?.figures ?? "";
  $("#curve ul").replaceChildren(...(curve?.causes ?? []).slice(0, 3).map((text) => element("li", {}, text)));
  paint($("#curve"), curve?.svg ?? "");
  if (curve) $("#curve .empty").hidden = true;
}

function entryShown() {
  const entries = draft.state.entries[shown.row] ?? [];
  const wanted = view.channel ?? draft.state.channels[shown.analyte]?.chosen;
  return entries.find(([, channel]) => channel === wanted) ?? entries[0] ?? [];
}

async function showTrace({ afresh = false } = {}) {
  const { state, sheet } = draft;
  const [row, [entry = "", channel]] = [sheet.rows[shown.row] ?? {}, entryShown()];
  const channels = [...new Set((state.entries[shown.row] ?? []).map(([, name]) => name).filter(Boolean))];
  options($("#trace-channel"), channels.map((name) => [name, name]), channel);
  $("#trace-channel").hidden = channels.length < 2;
  $("#trace h2 span").textContent = `${shown.row + 1}. ${row.name ?? ""}`;
  $("#whole").hidden = !view.span;
  const timed = entry ? [] : state.chosen.filter((key) => row[`time:${key}`] && row[`area:${key}`]);
  const typed = Object.fromEntries(timed.map((key) => [key, [row[`time:${key}`], row[`area:${key}`]]]));
  const isHere = ([key]) => !channel || [undefined, channel].includes(state.channels[key]?.chosen);
  const found = Object.fromEntries(Object.entries(state.live.peaks[shown.row] ?? {}).filter(isHere));
  const body = { entry, typed, found, analyte: shown.analyte, peak: view.peak, span: view.span };
  const request = JSON.stringify(body);
  if (request === asked && !afresh) return;
  asked = request;
  const reply = entry || timed.length ? await post($("#trace").dataset.action, body).catch(() => null) : null;
  if (request !== asked) return;
  drawn = reply?.status === 200 ? reply.answer : {};
  paint($("#trace"), drawn.svg ?? "");
  $("#trace .keys").hidden = !(entry && drawn.svg);
}

function see(change) {
  view = { ...view, ...change };
  return showTrace();
}

shown.addEventListener("change", () => {
  view = { ...view, peak: null, channel: null };
  $("#peak").hidden = true;
  showCurve();
  clearTimeout(timer);
  timer = setTimeout(showTrace, 40); // not for each row that an arrow passes
});
onState(() => {
  showCurve();
  showTrace();
});

$("#analyte").addEventListener("change", ({ target }) => look({ analyte: target.value }));
$("#channel").addEventListener("change", ({ target }) => {
  draft.sheet.channels[shown.analyte] = target.value;
  changed();
});
$("#trace-channel").addEventListener("change", ({ target }) => see({ channel: target.value, peak: null }));
$("#whole").addEventListener("click", () => see({ span: null }));
$("#curve").addEventListener("click", (event) => {
  const row = event.target.closest("a")?.getAttribute("href").replace("#row-", "");
  if (row === undefined) return;
  event.preventDefault();
  enter(rows.cell(Number(row), "name"));
});

// Gives the peak's name, or else its time, to an analyte or to another substance.
function name(peak, analyte) {
  rows.remember(snapshot());
  const { sheet } = draft;
  const [, channel] = entryShown();
  const times = (sheet.values.times ??= {});
  if (peak.name) {
    sheet.names[peak.name] = analyte;
  } else {
    const others = (times[OTHER] ?? "").split(";").filter((time) => time && time !== peak.time);
    for (const key of Object.keys(times)) if (times[key] === peak.window) delete times[key];
    times[OTHER] = [...others, ...(analyte === OTHER ? [peak.time] : [])].join(";");
    if (analyte !== OTHER) times[analyte] = peak.window;
  }
  if (analyte !== OTHER) {
    if (channel && Object.keys(draft.state.channels).length) sheet.channels[analyte] = channel;
    measure(analyte);
    look({ analyte });
  }
  $("#peak").hidden = true;
  showNames();
  showValues();
  changed();
}

function moveLimits(peak, limits) {
  const [entry] = entryShown();
  const move = async (to) => {
    await save({ moved: { entry, peak: peak.index, limits: to } });
    await showTrace({ afresh: true });
  };
  $("#peak").hidden = true;
  rows.remember(() => move(peak.isMoved ? peak.limits.map(String) : null));
  return move(limits);
}

function ask(peak) {
  const choices = peak.isNamed ? [] : draft.state.analytes;
  const buttons = choices.map(([key, label]) => element("button", { type: "button", onclick: () => name(peak, key) }, label));
  const actions = { close: () => ($("#peak").hidden = true), other: () => name(peak, OTHER), restore: () => moveLimits(peak, null) };
  for (const [key, onclick] of Object.entries(actions)) $(`#peak [data-do=${key}]`).onclick = onclick;
  $("#peak strong").textContent = [peak.name, peak.label].filter(Boolean).join(": ");
  $("#peak div").replaceChildren(...buttons);
  $("#peak [data-do=other]").hidden = peak.isNamed;
  $("#peak [data-do=restore]").hidden = !peak.isMoved;
  $("#peak").hidden = false;
  $("#peak [data-do=close]").focus({ preventScroll: true });
  see({ peak: peak.index });
}

$("#trace").addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape") $("#peak").hidden = true;
  if (["Enter", " "].includes(key) && target.dataset.peak) ask(drawn.peaks[target.dataset.peak]);
});
$("#trace .picture").addEventListener("pointerdown", async (down) => {
  const [{ limit, peak }, plot] = [down.target.dataset, drawn];
  if (!down.target.closest("svg")) return;
  if (limit) {
    const time = (await dragAcross(down, plot, (_from, x) => down.target.setAttribute("x", x - 2)))?.[1];
    const moved = plot.peaks[plot.chosen];
    const limits = limit === "start" ? [time, moved.limits[1]] : [moved.limits[0], time];
    if (time !== undefined) await moveLimits(moved, limits.map(String));
    return;
  }
  const span = await zoomBand(down, plot);
  if (span) see({ span });
  else if (peak) ask(plot.peaks[peak]);
});
