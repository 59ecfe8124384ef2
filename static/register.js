import { gridForm, setup } from "./entry.js";

const form = document.getElementById("register");

function orders() {
  const data = new FormData(form);
  return { orders: Object.fromEntries(data.getAll("order").map((key) => [key, data.getAll(key)])) };
}

gridForm(form, { columns: setup.columns, extras: orders }).cell(0, "code").focus();
