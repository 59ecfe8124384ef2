// A slow section comes after its page: a link with data-load is replaced by the element that it
// points to. If the other page has no such element, there is nothing to show, and the section goes.
// If that page cannot be had, the link stays.

async function load(link) {
  const section = link.closest("section");
  section.ariaBusy = "true";
  const answer = await fetch(link.href, { redirect: "error" }).catch(() => null);
  const html = answer?.ok && (await answer.text().catch(() => null));
  section.ariaBusy = null;
  if (!html) return;
  const part = new DOMParser().parseFromString(html, "text/html").querySelector(link.hash);
  if (part) link.replaceWith(part);
  else section.remove();
}

document.querySelectorAll("a[data-load]").forEach(load);
