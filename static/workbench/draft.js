// The sheet as it is typed, the server's last answer to it, and the saving between the two.
import { backup, post } from "../dom.js";
import { isOwnLogin, user } from "../unsent.js";

export const $ = (selector) => document.querySelector(selector);
export const form = $("#sequence");
export const words = form.dataset;

const PAUSE = 80; // ms without a key before the sheet is sent
const setup = JSON.parse($("#setup").textContent);
const key = `${setup.key} ${user}`;
const whole = (sheet) => ({ header: {}, analytes: [], rows: [], values: {}, names: {}, channels: {}, new: [], ...sheet });


export const draft = Object.assign(new EventTarget(), { sheet: whole(setup.sheet), state: setup.state });

let dirty = false;
let closed = false; // submitted, or changed by another
let timer;
let waiting = null; // an automatic save that has not begun
let queue = Promise.resolve();

export const isSaved = () => !dirty && !closed;

export function changed() {
  dirty = true;
  draft.dispatchEvent(new Event("change"));
  say(words.saving);
  clearTimeout(timer);
  timer = setTimeout(() => (waiting ??= save()), PAUSE);
}

// One request at a time, so that each carries the revision that the last one gave.
export function save(extras = {}) {
  clearTimeout(timer);
  return (queue = queue.then(() => send(extras)));
}

function say(text) {
  if ($("#status").textContent !== text) $("#status").textContent = text;
}

let unsent = false; // as `dirty`, but until the server has answered
const keep = () => unsent && backup.write(key, { revision: draft.state.revision, sheet: draft.sheet });
for (const name of ["pagehide", "visibilitychange"]) {
  addEventListener(name, () => {
    unsent ||= dirty;
    keep();
  });
}

async function send(extras) {
  waiting = null;
  unsent ||= dirty;
  if (closed) return keep() && false;
  const sent = dirty ? { sheet: draft.sheet } : {};
  const body = { revision: draft.state.revision, ...sent, ...extras };
  dirty = false;
  const { status, answer } = await (isOwnLogin() ? post(form, body) : Promise.reject())
    .catch(() => ({ answer: { error: words.offline } }));
  if (status !== 200) {
    dirty ||= Boolean(sent.sheet);
    keep();
    say(answer.error);
    if (status === 409) conflict(answer.error);
    else if (!status) timer = setTimeout(save, 5000);
    return false;
  }
  unsent = false;
  backup.write(key, null);
  if (answer.next) {
    [closed, dirty] = [true, false];
    location.assign(answer.next);
    return true;
  }
  show(answer);
  say(dirty ? words.saving : words.saved);
  return false;
}

function conflict(text) {
  closed = true;
  $("#conflict span").textContent = text;
  $("#conflict").hidden = false;
}

function show(state, previous = draft.state) {
  draft.state = state;
  draft.dispatchEvent(new CustomEvent("state", { detail: previous }));
}

// Returns what puts the sheet back as it is now.
export function snapshot() {
  const sheet = JSON.stringify(draft.sheet);
  return () => restore({ sheet: JSON.parse(sheet) });
}

function restore(saved) {
  const imported = draft.sheet.rows.filter((row) => row.sources);
  const sheet = whole(saved.sheet);
  // Files may have arrived since, and their injections must stay.
  for (const row of imported) {
    const mine = sheet.rows.find(({ sources }) => sources?.split(" ")[0] === row.sources.split(" ")[0]);
    if (mine) mine.sources = row.sources;
    else sheet.rows.push(row);
  }
  draft.sheet = sheet;
  show(draft.state, {});
  changed();
}

export function start() {
  show(draft.state, {});
  const saved = backup.read(key);
  if (saved?.revision === draft.state.revision) return restore(saved);
  $("#backup").hidden = !saved;
  $("#backup").addEventListener("click", ({ target }) => {
    if (!target.dataset.do) return;
    backup.write(key, null);
    if (target.dataset.do === "restore") restore(saved);
    $("#backup").hidden = true;
  });
}

// Calls `listener` with each answer, and a test of whether some of its keys have changed.
export function onState(listener) {
  draft.addEventListener("state", ({ detail: previous }) =>
    listener((...keys) => keys.some((key) => JSON.stringify(draft.state[key]) !== JSON.stringify(previous[key]))));
}
