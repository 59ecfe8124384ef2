// A button beside each date, which opens the browser's own picker. The date itself stays text.
import { element } from "./dom.js";

function pick(field, button) {
  const [, day, month, year, time] = field.value.match(/^(\d\d)\.(\d\d)\.(\d{4})(?: (\d\d:\d\d))?/) ?? [];
  const type = field.dataset.picker;
  const picker = element("input", { type, className: "unseen", tabIndex: -1 });
  picker.ariaHidden = "true";
  if (year) picker.value = `${year}-${month}-${day}${type === "date" ? "" : `T${time ?? "00:00"}`}`;
  picker.addEventListener("input", () => {
    field.value = picker.value.replace(/^(\d+)-(\d+)-(\d+)/, "$3.$2.$1").replace("T", " ");
    field.dispatchEvent(new Event("input", { bubbles: true }));
  });
  button.parentNode.querySelector("input.unseen")?.remove();
  button.before(picker);
  picker.getBoundingClientRect(); // laid out first, or the picker opens in the window's corner
  picker.showPicker();
}

if ("showPicker" in HTMLInputElement.prototype) {
  for (const field of document.querySelectorAll("input[data-picker]:enabled")) {
    const src = new URL("calendar.svg", import.meta.url);
    // Out of the order of tabs: at the keyboard it is quicker to type.
    const button = element("button", { type: "button", className: "link", tabIndex: -1 });
    button.append(Object.assign(new Image(16, 16), { src, alt: field.dataset.pickerLabel }));
    button.addEventListener("click", () => pick(field, button));
    const pair = element("span", { className: "nowrap" });
    field.replaceWith(pair);
    pair.append(field, " ", button);
  }
}
