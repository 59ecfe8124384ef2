// A form around one grid that is checked as it is typed and sent as a whole.
import { backup, element, enter, post, submitByControlEnter } from "./dom.js";
import { Grid } from "./grid.js";

export function gridForm(form, { columns, rows = [], key, extras = () => ({}) }) {
  const list = form.querySelector(".faults");
  let timer;
  let sending = false;
  let unsaved = false; // and with no backup to come back to
  const grid = new Grid(form.querySelector(".grid"), () => {
    if (key) backup.write(key, grid.rows);
    else unsaved = true;
    clearTimeout(timer);
    timer = setTimeout(send, 500);
  });
  grid.render({ columns, rows: (key && backup.read(key)) || rows });

  async function send(submit = false) {
    clearTimeout(timer);
    if (sending) return;
    sending = submit;
    document.body.classList.toggle("waiting", submit);
    let answer;
    try {
      ({ answer } = await post(form, { rows: grid.rows, submit, ...extras() }));
    } catch {
      answer = { faults: [{ text: form.dataset.offline }] };
    }
    if (answer.next) {
      if (key) backup.write(key, null);
      unsaved = false;
      return location.assign(answer.next);
    }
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
  form.addEventListener("input", () => (unsaved = !key));
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
  submitByControlEnter(form);
  return grid;
}

export const setup = JSON.parse(document.getElementById("setup").textContent);
