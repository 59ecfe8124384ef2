// Text always goes in as text, never as markup.
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// An input, a tick box or a list, from a column's description.
export function control(column, value) {
  let node;
  if (column.options) {
    node = element("select");
    for (const [key, label] of column.options) node.add(new Option(label, key));
  } else {
    node = element("input", { type: column.type ?? "text", autocomplete: "off", spellcheck: false });
    if (column.number) node.inputMode = "decimal";
    if (column.hint) node.placeholder = column.hint;
    if (column.list) node.setAttribute("list", column.list);
  }
  show(node, value);
  return node;
}

export function show(node, value = "") {
  if (node.type === "checkbox") {
    node.checked = Boolean(value);
  } else if (node.options) {
    // A pasted word that is none of the choices stays in sight, to be marked as wrong.
    if (value && ![...node.options].some((option) => option.value === value)) node.add(new Option(value));
    node.value = value || node.options[0].value;
  } else {
    node.value = value;
  }
}

// With its text selected, so that what is typed next replaces it.
export function enter(node) {
  node?.focus();
  node?.select?.();
}

export const valueOf = (node) => (node.type === "checkbox" ? (node.checked ? "1" : "") : node.value);

export async function post(target, body) {
  const address = target instanceof HTMLFormElement ? (target.getAttribute("action") ?? location.href) : target;
  const response = await fetch(address, {
    method: "POST",
    redirect: "error", // to the login page: the work stays here until the user is back
    headers: {
      "Content-Type": "application/json",
      "X-CSRFToken": document.cookie.match(/csrftoken=(\w+)/)?.[1] ?? "",
    },
    body: JSON.stringify(body),
  });
  return { status: response.status, answer: await response.json() };
}

// A plain Enter in a field would send a half-typed form.
export function submitByControlEnter(form) {
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    if (event.ctrlKey || event.metaKey) form.requestSubmit();
    if (form.contains(event.target) && event.target.matches("input")) event.preventDefault();
  });
}

// What is typed but not yet on the server. A full or disabled storage only loses this safety net.
export const backup = {
  read(key) {
    try { return JSON.parse(localStorage.getItem(key)); } catch { return null; }
  },
  write(key, value) {
    try {
      if (value) localStorage.setItem(key, JSON.stringify(value));
      else localStorage.removeItem(key);
    } catch { /* see above */ }
  },
};
