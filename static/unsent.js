// A form that the server turns away for its login is filled in again once the same user is back.
// It waits in this tab's own storage, which goes when the tab is closed. Passwords never get there.
import { element } from "./dom.js";

export const { user } = document.body.dataset;
const SENT = "sent";
const keyOf = (owner, page) => `unsent ${owner} ${page}`;
const page = location.pathname + location.search;

// Takes the value out. A full or disabled storage only loses this safety net.
function take(key) {
  try {
    const text = sessionStorage.getItem(key);
    sessionStorage.removeItem(key);
    return JSON.parse(text);
  } catch { return null; }
}
function put(key, value) {
  try { sessionStorage.setItem(key, JSON.stringify(value)); } catch { /* see above */ }
}

const isSecret = (field) => ["password", "file"].includes(field.type);
const isTick = (field) => ["checkbox", "radio"].includes(field.type);
const named = (form) => [...form.elements].filter((field) => field.name && !field.matches("button, fieldset"));
// With the snapshot that it was typed over, so that a change made meanwhile is still noticed.
const typedIn = (form) =>
  named(form).filter((field) => !isSecret(field) && (field.type !== "hidden" || field.name === "opened"));

// Hidden values tell a page's forms apart, such as those that release one hold each.
function identity(form) {
  const renewed = ["csrfmiddlewaretoken", "opened", "shown"];
  const hidden = named(form).filter(({ type, name }) => type === "hidden" && !renewed.includes(name));
  const asks = form.getAttribute("action") ?? form.getAttribute("id");
  return JSON.stringify([asks, hidden.map(({ name, value }) => [name, value])]);
}

export const readFields = (form) =>
  typedIn(form).map((field) => ({
    name: field.name,
    value: field.value,
    checked: isTick(field) ? field.checked : undefined,
    label: (field.labels?.[0]?.textContent ?? field.ariaLabel ?? "").trim(),
    text: field.selectedOptions?.[0]?.text ?? (isTick(field) || field.type === "hidden" ? "" : field.value),
  }));

// Returns those that have no place in the form any more.
export function writeFields(form, saved) {
  const free = form ? typedIn(form) : [];
  return saved.filter(({ name, value, checked }) => {
    const fits = (field) =>
      isTick(field) ? field.value === value : !field.options || [...field.options].some((o) => o.value === value);
    const index = free.findIndex((field) => field.name === name && fits(field));
    if (index < 0) return true;
    const [field] = free.splice(index, 1);
    Object.assign(field, isTick(field) ? { checked } : { value });
    return false;
  });
}

export const words = document.getElementById("restored")?.dataset;

export function restoredNotice(...lines) {
  const notice = element("div", { className: "notice warn", role: "status" });
  notice.append(...lines.filter(Boolean).map((line) => element("p", {}, line)));
  return notice;
}

export function keep(form) {
  if (!user || !form.closest("main")) return;
  const secrets = named(form).some((field) => isSecret(field) && field.value);
  put(SENT, { key: keyOf(user, page), form: identity(form), fields: readFields(form), secrets });
}

function restore({ form: wanted, fields, secrets }) {
  const form = [...document.querySelectorAll("main form[method=post]")].find((each) => identity(each) === wanted);
  const left = writeFields(form, fields).filter(({ text }) => text);
  const back = form && fields.some(({ name }) => name !== "opened");
  if (!back && !left.length) return;
  const notice = restoredNotice(back && words.back, secrets && words.again, left.length && words.left);
  notice.append(...left.map(({ label, text }) => element("pre", {}, label ? `${label}: ${text}` : text)));
  document.querySelector("main").prepend(notice);
  form?.closest("details")?.setAttribute("open", "");
}

const sent = take(SENT);
if (sent && document.querySelector("[data-unsent]")) put(sent.key, sent);
const waiting = user && take(keyOf(user, page));
if (waiting) restore(waiting);

// The tabs of a browser share one login, and a page that is already open cannot see whose it is.
try { if (user) localStorage.setItem("user", user); } catch { /* see above */ }
export function isOwnLogin() {
  try { return (localStorage.getItem("user") ?? user) === user; } catch { return true; }
}
