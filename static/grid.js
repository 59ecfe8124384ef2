// A table of inputs that behaves like a spreadsheet. Rows are plain objects of text.
import { control, element, enter, show, valueOf } from "./dom.js";

const MOST_ROWS = 2000;
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

// Tab-separated text as Excel copies it: a cell with a tab or a line break comes in quotes.
export function parseBlock(text) {
  const rows = [[]];
  const cells = /(?:"((?:[^"]|"")*[\t\n](?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g;
  for (const [, quoted, plain, end] of text.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(cells)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
    if (end === "\n") rows.push([]);
    if (!end) break;
  }
  return rows;
}

export class Grid {
  #editing = false; // arrows then move the caret, not the cell
  #entered = ""; // the cell's text when it was entered
  #tabbedFrom = null;
  #undo = [];
  #tip = element("div", { className: "tip", hidden: true, role: "tooltip" });

  // With `labels`, the rows are fixed and named; without, the table grows as it is filled.
  constructor(host, onChange) {
    Object.assign(this, { host, onChange, columns: [], rows: [], labels: null, fixed: () => undefined });
    this.#tip.id = `${host.id}-tip`;
    host.after(this.#tip);
    host.addEventListener("keydown", (event) => this.#key(event));
    host.addEventListener("input", ({ target }) => this.#typed(target));
    host.addEventListener("focusin", ({ target }) => this.#enter(target));
    host.addEventListener("focusout", () => (this.#tip.hidden = true));
    host.addEventListener("scroll", () => this.#explain());
    host.addEventListener("mousedown", ({ target }) => {
      this.#editing = target === document.activeElement;
      this.#tabbedFrom = null;
    });
    host.addEventListener("click", ({ target }) => {
      if (target.matches(".tools button")) this.#splice(target.closest("tr").sectionRowIndex, 1);
      else if (!this.#editing) target.select?.();
    });
    // A list gets no paste event of its own.
    document.addEventListener("paste", (event) => this.#paste(event));
  }

  render({ columns = this.columns, rows = this.rows, labels = this.labels } = {}) {
    const focused = this.#placeOf(document.activeElement);
    const caret = focused && [document.activeElement.selectionStart, document.activeElement.selectionEnd];
    const [key, editing] = [focused && this.columns[focused[1]].key, this.#editing];
    Object.assign(this, { columns, rows, labels });
    if (!labels && this.#isFilled(rows.at(-1) ?? { any: "1" })) rows.push({});
    this.body = element("tbody", {}, ...rows.map((_row, index) => this.#row(index)));
    this.host.classList.toggle("named", Boolean(labels));
    this.host.replaceChildren(element("table", {}, this.#head(), this.body));
    const longest = Math.max(0, ...rows.map((row) => row.name?.length ?? 0));
    this.host.style.setProperty("--longest", `${Math.min(longest * 1.1, 52)}ch`);
    if (!focused) return;
    const cell = this.cell(Math.min(focused[0], rows.length - 1), key);
    cell?.focus();
    if (caret[0] != null) cell?.setSelectionRange?.(...caret);
    this.#editing = editing;
  }

  cell(row, key) {
    return this.#at(row, this.columns.findIndex((column) => column.key === key));
  }

  // An empty cell that is wanted is not yet an error.
  mark(faults) {
    for (const cell of this.host.querySelectorAll("[title]:is(input, select)")) {
      cell.classList.remove("wanted");
      for (const name of ["title", "aria-invalid"]) cell.removeAttribute(name);
    }
    for (const { row, column, text } of faults) {
      const cell = this.cell(row, column);
      if (!cell) continue;
      cell.title = text;
      cell.ariaInvalid = "true";
      cell.classList.toggle("wanted", !valueOf(cell));
    }
    this.#explain();
  }

  // Runs a change of many cells as one step that can be undone.
  change(apply) {
    this.#remember();
    apply(this.rows);
    this.render();
    this.onChange();
  }

  #remember() {
    this.#undo = [...this.#undo.slice(-49), JSON.stringify(this.rows)];
  }

  #isFilled = (row) => Object.values(row).some(Boolean);
  #at = (row, column) => (column < 0 ? undefined : this.body?.rows[row]?.cells[column + 1]?.querySelector("input, select"));

  #placeOf(node) {
    const cell = node?.matches("input, select") && this.host.contains(node) && node.closest("td");
    return cell ? [cell.parentElement.sectionRowIndex, cell.cellIndex - 1] : null;
  }

  #head() {
    const [groups, names] = [element("tr", {}, element("td")), element("tr", {}, element("th", {}, this.labels ? "" : "№"))];
    if (this.labels) names.firstChild.append(element("span", { className: "unseen" }, this.host.dataset.row));
    this.columns.forEach(({ group, label, number }, index) => {
      if (index && group === this.columns[index - 1].group) groups.lastChild.colSpan += 1;
      else groups.append(element(group ? "th" : "td", { colSpan: 1 }, group ?? ""));
      names.append(element("th", { className: number ? "num" : "" }, label));
    });
    if (!this.labels) for (const row of [groups, names]) row.append(element("td"));
    return element("thead", {}, ...(this.columns.some(({ group }) => group) ? [groups] : []), names);
  }

  #row(index) {
    const [row, title] = [this.rows[index], this.labels?.[index] ?? `${index + 1}`];
    const line = element("tr", { className: row.skip ? "skipped" : "" }, element("th", { scope: "row" }, title));
    for (const column of this.columns) {
      const fixed = this.fixed(index, column);
      const input = control(column, fixed ?? row[column.key]);
      if (fixed !== undefined) input.readOnly = true;
      input.ariaLabel = [column.group, column.label, title].filter(Boolean).join(", ");
      input.dataset.column = column.key;
      const classes = [column.number && "num", column.size, column.sticky && "sticky"];
      line.append(element("td", { className: classes.filter(Boolean).join(" ") }, input));
    }
    if (!this.labels) {
      const remove = { type: "button", className: "link", tabIndex: -1, ariaLabel: this.host.dataset.remove };
      line.append(element("td", { className: "tools" }, ...(row.sources ? [] : [element("button", remove, "×")])));
    }
    return line;
  }

  #enter(target) {
    if (this.#placeOf(target)) this.#entered = valueOf(target);
    this.#explain();
  }

  #explain() {
    const cell = document.activeElement;
    this.#tip.hidden = !(this.#placeOf(cell) && cell.title && !cell.classList.contains("wanted"));
    if (this.#tip.hidden) return;
    const { left, bottom } = cell.getBoundingClientRect();
    this.#tip.textContent = cell.title;
    this.#tip.style.left = `${Math.min(left, innerWidth - this.#tip.offsetWidth - 20) + scrollX}px`;
    this.#tip.style.top = `${bottom + scrollY + 3}px`;
  }

  #typed(target) {
    const [row, column] = this.#placeOf(target);
    const key = this.columns[column].key;
    if ((this.rows[row][key] ?? "") === this.#entered) this.#remember();
    this.rows[row][key] = valueOf(target);
    target.closest("tr").classList.toggle("skipped", Boolean(this.rows[row].skip));
    if (!this.labels && row === this.rows.length - 1 && row < MOST_ROWS - 1) {
      this.body.append(this.#row(this.rows.push({}) - 1));
    }
    this.onChange();
  }

  #go(row, column) {
    const cell = this.#at(row, column);
    if (!cell) return;
    this.#editing = false;
    enter(cell);
  }

  #splice(row, count, ...added) {
    // An imported row is left out, never removed: the record must show that it was there.
    if (this.labels || (count && this.rows[row].sources)) return;
    this.change((rows) => rows.splice(row, count, ...added));
  }

  #key(event) {
    const { target, key, code, altKey, shiftKey } = event;
    const place = this.#placeOf(target);
    if (!place || event.isComposing) return;
    const [row, column] = place;
    const command = event.ctrlKey || event.metaKey;
    const put = (text) => {
      if (target.readOnly) return;
      show(target, text);
      this.#typed(target);
    };
    if (key === "Tab") {
      this.#tabbedFrom ??= column;
      this.#editing = false;
      return;
    } else if (key === "Enter" && !command) {
      this.#go(row + (shiftKey ? -1 : 1), this.#tabbedFrom ?? column);
      this.#tabbedFrom = null;
    } else if (key in MOVES && !altKey && !shiftKey && !(this.#editing && MOVES[key][1])) {
      this.#go(row + MOVES[key][0], column + MOVES[key][1]);
      this.#tabbedFrom = null;
    } else if (key === "F2") {
      this.#editing = true;
      if (target.type === "text") target.setSelectionRange(target.value.length, target.value.length);
    } else if (key === "Escape") {
      put(this.#entered);
      this.#go(row, column);
    } else if (command && code === "KeyD" && row) {
      put(valueOf(this.#at(row - 1, column)));
    } else if (command && code === "KeyZ" && this.#undo.length) {
      this.rows.splice(0, Infinity, ...JSON.parse(this.#undo.pop()));
      this.render();
      this.onChange();
    } else if (altKey && key === "Insert") {
      this.#splice(row, 0, {});
    } else if (altKey && key === "Delete") {
      this.#splice(row, 1);
    } else {
      return;
    }
    event.preventDefault();
  }

  #paste(event) {
    const place = this.#placeOf(document.activeElement);
    if (!place) return;
    const block = parseBlock(event.clipboardData.getData("text/plain"));
    if (this.#editing && block.length === 1 && block[0].length === 1) return;
    event.preventDefault();
    const [top, left] = place;
    const widest = Math.max(...block.map((cells) => cells.findLastIndex(Boolean) + 1));
    if (left + widest > this.columns.length || top + block.length > (this.labels?.length ?? MOST_ROWS)) {
      alert(this.host.dataset.cut);
      return;
    }
    this.change((rows) =>
      block.forEach((cells, down) => {
        const row = (rows[top + down] ??= {});
        cells.forEach((text, across) => {
          const column = this.columns[left + across];
          if (column && this.fixed(top + down, column) === undefined) row[column.key] = chosen(column, text);
        });
      }),
    );
  }
}

// A list's choice, from its key, its label or the start of its label.
function chosen(column, text) {
  const word = text.toLowerCase();
  if (column.type === "checkbox") return /^(|0|нет|no|false|ложь)$/.test(word) ? "" : "1";
  if (!column.options || !word) return text;
  const exact = column.options.filter(([key, label]) => [key, label.toLowerCase()].includes(word));
  const fitting = exact.length ? exact : column.options.filter(([, label]) => label.toLowerCase().startsWith(word));
  return fitting.length === 1 ? fitting[0][0] : text;
}
