// Shows what a mapping gives as it is chosen. The server reads the table: no rule is here.
const form = document.querySelector("form.mapping");
const roles = [...form.querySelectorAll(".roles select")];
const button = form.elements.preview;
let latest = 0;

function strikeIgnored() {
  for (const row of form.querySelectorAll(".source tbody tr")) {
    roles.forEach((role, n) => row.cells[n + 1].classList.toggle("ignored", role.value === "ignore"));
  }
}

async function showInjections() {
  const turn = ++latest;
  const body = new FormData(form);
  body.set("preview", "");
  const answer = await fetch(location.href, { method: "POST", body, redirect: "error" }).catch(() => null);
  const text = answer?.ok ? await answer.text().catch(() => "") : "";
  if (turn !== latest) return;
  const shown = new DOMParser().parseFromString(text, "text/html").getElementById("preview");
  // Injections by the last mapping must not stand under the new one.
  document.getElementById("preview").replaceChildren(...(shown?.childNodes ?? []));
  button.hidden = Boolean(shown);
}

form.addEventListener("change", () => {
  strikeIgnored();
  showInjections();
});
button.hidden = true;
strikeIgnored();
form.querySelector(".doubtful")?.scrollIntoView({ block: "nearest", inline: "nearest" });
