// A form around one grid that is checked as it is typed and sent as a whole.
import { backup, element, enter, post, submitByControlEnter } from "./dom.js";
import { Grid } from "./grid.js";
import { isOwnLogin, readFields, restoredNotice, user, words, writeFields } from "./unsent.js";

// `opened` is the server's snapshot of the record that the rows were typed over.
export function gridForm(form, { columns, rows = [], opened = "", askOnLeaving = false, extras = () => ({}) }) {
  const list = form.querySelector(".faults");
  const key = `typed ${user} ${location.pathname}`;
  let timer;
  let sending = false;
  let notice;
  let unsaved = false;
  const grid = new Grid(form.querySelector(".grid"), () => {
    keep();
    clearTimeout(timer);
    timer = setTimeout(send, 500);
  });

  function keep() {
    backup.write(key, { opened, rows: grid.rows, fields: readFields(form) });
    unsaved = true;
  }

  function tell(node) {
    notice?.remove();
    form.before((notice = node));
  }

  const kept = backup.read(key);
  if (kept) {
    ({ opened, rows } = kept);
    writeFields(form, kept.fields);
    const discard = element("button", { type: "button" }, words.discard);
    tell(restoredNotice(words.back, discard));
    discard.addEventListener("click", () => {
      backup.write(key, null);
      unsaved = false;
      location.replace(location.pathname + location.search); // a reload may refill the fields
    });
  }
  grid.render({ columns, rows });

  // Someone else has saved the record, and the server has laid this user's changes over theirs.
  function takeMerged(merged) {
    opened = merged.opened;
    writeFields(form, Object.entries(merged.fields).map(([name, value]) => ({ name, value })));
    grid.render({ rows: merged.rows });
    keep();
    tell(new DOMParser().parseFromString(merged.notice, "text/html").body.firstElementChild);
    notice.scrollIntoView({ block: "nearest" });
  }

  async function send(submit = false) {
    clearTimeout(timer);
    if (sending) return;
    sending = submit;
    document.body.classList.toggle("waiting", submit);
    const body = { rows: grid.rows, opened, submit, ...extras() };
    const sent = isOwnLogin() ? await post(form, body).catch(() => null) : null;
    const answer = sent?.answer ?? { faults: [{ text: form.dataset.offline }] };
    if (answer.next || !sent) unsaved = false; // with no answer, the user is told to reload
    if (answer.next) {
      backup.write(key, null);
      return location.assign(answer.next);
    }
    if (answer.merged) takeMerged(answer.merged);
    if (submit) {
      sending = false;
      document.body.classList.remove("waiting");
    }
    grid.mark(answer.faults);
    const lines = answer.faults.slice(0, 3).map(({ row, column, text }) => {
      const label = columns.find(({ key }) => key === column)?.label;
      const place = [`${grid.host.dataset.row} ${row + 1}`, label].filter(Boolean).join(", ");
      return Number.isInteger(row) ? `${place}: ${text}` : text;
    });
    list.replaceChildren(...lines.map((line) => element("li", {}, line)));
    const first = answer.faults.find(({ row }) => Number.isInteger(row));
    if (submit && first) enter(grid.cell(first.row, first.column));
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(true);
  });
  form.addEventListener("input", keep);
  addEventListener("beforeunload", (event) => askOnLeaving && unsaved && event.preventDefault());
  submitByControlEnter(form);
  return grid;
}

export const setup = JSON.parse(document.getElementById("setup").textContent);
