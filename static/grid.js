// A table that behaves like a spreadsheet. Rows are plain objects of text.
// Only the rows in sight exist in the page, so a key costs the same in 20 rows as in 2,000.
import { control, element, enter, show, valueOf } from "./dom.js";

const MOST_ROWS = 2000;
const ROW_HEIGHT = 25; // px, as in grid.css
const SPARE_ROWS = 4; // on either side of those in sight
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-10, 0], PageDown: [10, 0] };
const LEAST_WIDTH = { narrow: 22, name: 100, medium: 120, wide: 180 }; // px
const MOST_WIDTH = 320; // of text; a number is never cut
const RULER = document.createElement("canvas").getContext("2d");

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
  #shown = new Map(); // the rows in the page, by index
  #faults = new Map();
  #longest = []; // each column's longest text
  #font;
  #anchor = 0; // the selection runs from this row to the current one
  #extending = false;
  #tip = element("div", { className: "tip", hidden: true, role: "tooltip" });

  // With `labels`, the rows are fixed and named; without, the table grows as it is filled.
  // `fixed` gives a cell that cannot be edited its text, or [text, state, title].
  constructor(host, onChange) {
    Object.assign(this, { host, onChange, columns: [], rows: [], labels: null, current: 0 });
    Object.assign(this, { fixed: () => undefined, onSelect: null, isKept: () => false });
    this.#tip.id = `${host.id}-tip`;
    document.body.append(this.#tip);
    host.addEventListener("keydown", (event) => this.#key(event));
    host.addEventListener("input", ({ target }) => this.#typed(target));
    host.addEventListener("focusin", ({ target }) => this.#enter(target));
    host.addEventListener("focusout", () => (this.#tip.hidden = true));
    host.addEventListener("scroll", () => this.#scrolled());
    host.addEventListener("mousedown", (event) => this.#press(event));
    host.addEventListener("mouseover", (event) => this.#drag(event));
    host.addEventListener("click", ({ target }) => {
      if (target.matches(".tools button")) this.#splice(rowOf(target), 1);
      else if (!this.#editing) target.select?.();
    });
    // A list gets no paste event of its own.
    document.addEventListener("paste", (event) => this.#paste(event));
    new ResizeObserver(() => this.#scrolled()).observe(host);
  }

  render({ columns = this.columns, rows = this.rows, labels = this.labels } = {}) {
    const focused = this.#placeOf(document.activeElement);
    const caret = focused && [document.activeElement.selectionStart, document.activeElement.selectionEnd];
    const [key, editing, entered] = [focused && this.columns[focused[1]].key, this.#editing, this.#entered];
    const { scrollTop, scrollLeft } = this.host;
    Object.assign(this, { columns, rows, labels });
    if (!labels && isFilled(rows.at(-1) ?? { any: "1" })) rows.push({});
    this.body = element("tbody", { role: "rowgroup" });
    this.#shown.clear();
    this.host.classList.toggle("named", Boolean(labels));
    this.host.replaceChildren(element("table", { role: "grid", ariaLabel: this.host.ariaLabel }, this.#head(), this.body));
    this.#resize();
    this.refresh();
    Object.assign(this.host, { scrollTop, scrollLeft });
    this.#scrolled();
    if (!focused) return;
    const cell = this.cell(Math.min(focused[0], rows.length - 1), key);
    this.#extending = true;
    cell?.focus({ preventScroll: true });
    if (caret[0] != null) cell?.setSelectionRange?.(...caret);
    [this.#editing, this.#entered, this.#extending] = [editing, entered, false];
  }

  // Shows the fixed cells afresh, without disturbing what is being typed.
  refresh() {
    this.#longest = this.columns.map((column) => {
      if (column.options) return longest(column.options.map(([, label]) => label));
      return longest(this.rows.map((row, index) => textOf(this.fixed(index, column)) ?? row[column.key] ?? ""));
    });
    this.#fit();
    for (const [index, line] of this.#shown) this.#update(index, line);
    this.#explain();
  }

  // Puts the row in the page if it is out of sight.
  cell(row, key) {
    return this.#at(row, this.columns.findIndex((column) => column.key === key));
  }

  scrollTo(key) {
    const place = this.columns.findIndex((column) => column.key === key);
    this.host.querySelector("thead tr:last-child").cells[place + 1]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  mark(faults) {
    this.#faults = new Map(faults.toReversed().map(({ row, column, text }) => [`${row} ${column}`, text]));
    this.refresh();
  }

  get selection() {
    const [first, last] = [this.#anchor, this.current].sort((a, b) => a - b);
    return Array.from({ length: last - first + 1 }, (_none, n) => first + n).filter((n) => isFilled(this.rows[n] ?? {}));
  }

  // Runs a change of many cells as one step that can be undone.
  change(apply) {
    const before = JSON.stringify(this.rows);
    this.remember(() => this.rows.splice(0, Infinity, ...JSON.parse(before)));
    apply(this.rows);
    this.render();
    this.onChange();
  }

  remember(undo) {
    this.#undo = [...this.#undo.slice(-49), undo];
  }

  undo() {
    if (!this.#undo.length) return;
    this.#undo.pop()();
    this.render();
    this.#entered = valueOf(document.activeElement);
    this.onChange();
  }

  #at(row, column) {
    if (column < 0 || !this.rows[row]) return undefined;
    return this.#line(row).cells[column + 1]?.querySelector("input, select") ?? undefined;
  }

  #placeOf(node) {
    const cell = node?.matches("input, select") && this.host.contains(node) && node.closest("td");
    return cell ? [rowOf(cell), cell.cellIndex - 1] : null;
  }

  #head() {
    const heading = (text, more = {}) => element("th", { role: "columnheader", ...more }, text);
    const corner = element("span", { className: this.labels ? "unseen" : "" }, this.labels ? this.host.dataset.row : "№");
    const [groups, names] = [element("tr", { role: "row" }, element("td")), element("tr", { role: "row" }, heading(corner))];
    this.columns.forEach((column, index) => {
      const { group, label } = column;
      if (index && group === this.columns[index - 1].group) groups.lastChild.colSpan += 1;
      else groups.append(group ? heading(group) : element("td"));
      groups.lastChild.style.gridColumn = `span ${groups.lastChild.colSpan}`;
      groups.lastChild.classList.toggle("pinned", Boolean(column.pinned));
      names.append(heading(column.short ?? label, { className: classesOf(column), title: label }));
    });
    if (!this.labels) for (const row of [groups, names]) row.append(element("td", { className: "tools" }));
    return element("thead", { role: "rowgroup" }, ...(this.columns.some(({ group }) => group) ? [groups] : []), names);
  }

  #fit() {
    this.#font ??= `13px ${getComputedStyle(this.host).fontFamily}`;
    RULER.font = this.#font;
    const widthOf = (text) => RULER.measureText(text.replace(/\d/g, "0")).width;
    const widths = this.columns.map((column, index) => {
      const [heading, text] = [widthOf(longest((column.short ?? column.label).split(/[\s-]/))) * 0.95, widthOf(this.#longest[index])];
      if (column.type === "checkbox") return heading;
      if (column.options) return Math.min(text + 14, column.most ?? MOST_WIDTH);
      return Math.max(column.number ? text : Math.min(text + 8, MOST_WIDTH), heading, LEAST_WIDTH[column.size] ?? (column.number ? 52 : 90));
    });
    const first = this.labels ? Math.min(widthOf(longest(this.labels)) + 12, MOST_WIDTH) : widthOf(`${this.rows.length}`) + 2;
    const tracks = [Math.max(first, 14), ...widths, ...(this.labels ? [] : [10])].map((width) => Math.ceil(width + 12));
    const style = { "--columns": tracks.map((px) => `${px}px`).join(" "), "--first": `${tracks[0]}px`, "--last": `${tracks.at(-2)}px`, "--tools": `${tracks.at(-1)}px` };
    for (const [name, value] of Object.entries(style)) {
      if (this.host.style.getPropertyValue(name) !== value) this.host.style.setProperty(name, value);
    }
  }

  #resize() {
    this.body.style.height = `${this.rows.length * ROW_HEIGHT}px`;
    this.body.parentElement.ariaRowCount = this.rows.length + 1;
  }

  #scrolled() {
    if (!this.body) return;
    const first = Math.floor(this.host.scrollTop / ROW_HEIGHT) - SPARE_ROWS;
    const last = first + Math.ceil(this.host.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    for (const [index, line] of this.#shown) {
      if ((index >= first && index <= last) || line.contains(document.activeElement)) continue;
      line.remove();
      this.#shown.delete(index);
    }
    for (let index = Math.max(first, 0); index <= last && index < this.rows.length; index++) this.#line(index);
    this.#explain();
  }

  #line(index) {
    if (this.#shown.has(index)) return this.#shown.get(index);
    const [row, title] = [this.rows[index], this.labels?.[index] ?? `${index + 1}`];
    const line = element("tr", { role: "row", ariaRowIndex: index + 2 }, element("th", { role: "rowheader", title }, title));
    line.dataset.row = index + 1;
    line.style.top = `${index * ROW_HEIGHT}px`;
    for (const column of this.columns) {
      const isFixed = this.fixed(index, column) !== undefined;
      const input = control(isFixed ? {} : column, row[column.key]);
      input.readOnly = isFixed;
      input.ariaLabel = [column.group, column.label, title].filter(Boolean).join(", ");
      input.dataset.column = column.key;
      line.append(element("td", { role: "gridcell", className: classesOf(column) }, input));
    }
    if (!this.labels) {
      const remove = { type: "button", className: "link", tabIndex: -1, ariaLabel: this.host.dataset.remove };
      line.append(element("td", { role: "gridcell", className: "tools" }, ...(this.isKept(row) ? [] : [element("button", remove, "×")])));
    }
    this.#update(index, line);
    this.body.insertBefore(line, [...this.body.rows].find((other) => rowOf(other) > index) ?? null);
    this.#shown.set(index, line);
    return line;
  }

  // An empty cell that is wanted is not yet an error.
  #update(index, line) {
    line.classList.toggle("skipped", Boolean(this.rows[index].skip));
    this.#highlight(index, line);
    this.columns.forEach((column, place) => {
      const [input, fault] = [line.cells[place + 1].firstChild, this.#faults.get(`${index} ${column.key}`)];
      const fixed = input.readOnly ? this.fixed(index, column) : undefined;
      const [text, state, title] = Array.isArray(fixed) ? fixed : [fixed];
      if (text !== undefined && input.value !== text) input.value = text;
      const look = { title: fault ?? title ?? "", ariaInvalid: fault ? "true" : null, className: fault && !valueOf(input) ? "wanted" : (state ?? "") };
      for (const [name, value] of Object.entries(look)) if (input[name] !== value) input[name] = value;
    });
  }

  #highlight(index, line) {
    if (this.onSelect) line.ariaSelected = (index - this.#anchor) * (index - this.current) <= 0;
  }

  #select(row, column, extend) {
    const moved = row !== this.current || (!extend && row !== this.#anchor);
    this.current = row;
    if (!extend) this.#anchor = row;
    if (moved) for (const [index, line] of this.#shown) this.#highlight(index, line);
    this.onSelect?.(row, column);
  }

  #press(event) {
    const { target, shiftKey } = event;
    this.#editing = target === document.activeElement;
    this.#tabbedFrom = null;
    if (!this.onSelect || !target.closest("tbody tr") || !(shiftKey || target.matches("th"))) return;
    event.preventDefault();
    this.#extending = shiftKey;
    this.cell(rowOf(target), "name")?.focus({ preventScroll: true });
    this.#extending = false;
    this.#select(rowOf(target), null, shiftKey);
  }

  #drag({ target, buttons }) {
    const isOwn = buttons === 1 && this.onSelect && this.host.contains(document.activeElement);
    if (isOwn && target.closest("tbody tr") && rowOf(target) !== this.current) this.#select(rowOf(target), null, true);
  }

  #enter(target) {
    const place = this.#placeOf(target);
    if (!place) return;
    this.#entered = valueOf(target);
    this.#select(place[0], this.columns[place[1]], this.#extending);
    this.#explain();
  }

  #explain() {
    const cell = document.activeElement;
    const hidden = !(this.#placeOf(cell) && cell.title && !cell.classList.contains("wanted"));
    if (hidden && this.#tip.hidden) return;
    this.#tip.hidden = hidden;
    const { left, bottom } = cell.getBoundingClientRect();
    this.#tip.textContent = cell.title;
    this.#tip.style.left = `${Math.min(left, innerWidth - this.#tip.offsetWidth - 20) + scrollX}px`;
    this.#tip.style.top = `${bottom + scrollY + 3}px`;
  }

  #typed(target) {
    const [row, column] = this.#placeOf(target);
    const [key, text] = [this.columns[column].key, valueOf(target)];
    const before = this.rows[row][key] ?? "";
    if (before === this.#entered) this.remember(() => this.rows[row] && (this.rows[row][key] = before));
    this.rows[row][key] = text;
    if (key === "skip") this.#update(row, this.#line(row));
    if (target.type === "text" && text.length > this.#longest[column].length) {
      this.#longest[column] = text;
      this.#fit();
    }
    if (!this.labels && row === this.rows.length - 1 && row < MOST_ROWS - 1) {
      this.#line(this.rows.push({}) - 1);
      this.#resize();
    }
    this.onChange();
  }

  #go(row, column, extend = false) {
    const cell = this.#at(row, column);
    if (!cell) return false;
    [this.#editing, this.#extending] = [false, extend];
    enter(cell);
    this.#extending = false;
    return true;
  }

  #splice(row, count, ...added) {
    // An imported row is left out, never removed: the record must show that it was there.
    if (this.labels || (count && this.isKept(this.rows[row])) || (!count && this.rows[row].stored)) return;
    this.change((rows) => rows.splice(row, count, ...added));
  }

  // Tab skips what cannot be edited, and goes on in the next row.
  #tab(row, column, step) {
    const width = this.columns.length;
    for (let at = row * width + column + step; at >= 0 && Math.abs(Math.floor(at / width) - row) < 2; at += step) {
      const [down, across] = [Math.floor(at / width), at % width];
      if (this.rows[down] && this.fixed(down, this.columns[across]) === undefined) return this.#go(down, across);
    }
    return false;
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
    if (key === "Tab" && command) {
      return;
    } else if (key === "Tab") {
      this.#tabbedFrom ??= column;
      if (!this.#tab(row, column, shiftKey ? -1 : 1)) return;
    } else if (key === "Enter" && !command) {
      this.#go(row + (shiftKey ? -1 : 1), this.#tabbedFrom ?? column);
      this.#tabbedFrom = null;
    } else if (key in MOVES && !altKey && !((this.#editing || shiftKey) && MOVES[key][1])) {
      const next = Math.max(0, Math.min(row + MOVES[key][0], this.rows.length - 1));
      this.#go(next, column + MOVES[key][1], shiftKey);
      this.#tabbedFrom = null;
    } else if (key === "F2") {
      this.#editing = true;
      if (target.type === "text") target.setSelectionRange(target.value.length, target.value.length);
    } else if (key === "Escape") {
      put(this.#entered);
      this.#go(row, column);
    } else if (command && code === "KeyD" && this.selection.length > 1) {
      this.#fillDown(this.columns[column]);
    } else if (command && code === "KeyD" && row) {
      put(valueOf(this.#at(row - 1, column)));
    } else if (command && code === "KeyZ" && this.#undo.length) {
      this.undo();
    } else if (altKey && key === "Insert") {
      this.#splice(row, 0, {});
    } else if (altKey && key === "Delete") {
      this.#splice(row, 1);
    } else {
      return;
    }
    event.preventDefault();
  }

  #fillDown(column) {
    const [first, ...rest] = this.selection.filter((index) => this.fixed(index, column) === undefined);
    this.change((rows) => rest.forEach((index) => (rows[index][column.key] = rows[first][column.key] ?? "")));
  }

  #paste(event) {
    const place = this.#placeOf(document.activeElement);
    if (!place) return;
    const block = parseBlock(event.clipboardData.getData("text/plain"));
    if (this.#editing && block.length === 1 && block[0].length === 1) return;
    event.preventDefault();
    const [top, left] = place;
    const widest = Math.max(...block.map((cells) => cells.findLastIndex(Boolean) + 1));
    const room = this.columns.filter((column) => !column.pinned).length;
    if (left + widest > room || top + block.length > (this.labels?.length ?? MOST_ROWS)) {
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

const longest = (texts) => texts.reduce((most, text) => (text.length > most.length ? text : most), "");
const isFilled = (row) => Object.values(row).some(Boolean);
const rowOf = (node) => Number(node.closest("tr").dataset.row) - 1;
const textOf = (fixed) => (Array.isArray(fixed) ? fixed[0] : fixed);
const classesOf = ({ number, sticky, pinned, type }) =>
  [number && "num", sticky && "sticky", pinned && `pinned ${pinned}`, type === "checkbox" && "box"].filter(Boolean).join(" ");

// A list's choice, from its key, its label or the start of its label.
function chosen(column, text) {
  const word = text.toLowerCase();
  if (column.type === "checkbox") return /^(|0|нет|no|false|ложь)$/.test(word) ? "" : "1";
  if (!column.options || !word) return text;
  const exact = column.options.filter(([key, label]) => [key, label.toLowerCase()].includes(word));
  const fitting = exact.length ? exact : column.options.filter(([, label]) => label.toLowerCase().startsWith(word));
  return fitting.length === 1 ? fitting[0][0] : text;
}
