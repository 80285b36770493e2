// Keeps what is typed in a form until the server has answered it, and says so when no answer came.
// The pages work without this. A draft lives in its tab, and includes the form's key, so that it is recorded only once.
"use strict";
(() => {
  const KEPT_FOR = 12 * 60 * 60 * 1000;
  const form = document.getElementById("entry");
  const notice = document.getElementById("unanswered");
  const here = `draft ${document.querySelector("main").dataset.user} ${location.pathname}${location.search}`;
  const arrival = performance.getEntriesByType("navigation")[0]?.type;

  // A browser may refuse storage, or have none left.
  const stored = (name, value) => {
    try {
      if (value === undefined) return JSON.parse(sessionStorage.getItem(name));
      return value === null ? sessionStorage.removeItem(name) : sessionStorage.setItem(name, JSON.stringify(value));
    } catch {
      return null;
    }
  };

  // A page that the form led to is the reply, even if Back later shows the form again.
  const awaited = stored("awaited");
  if (arrival !== "back_forward" && awaited?.address === document.referrer) {
    stored(awaited.name, null);
    stored("awaited", null);
  }
  if (!form) return;

  const fields = [...form.elements].filter(
    (field) => field.name && field.name !== "csrfmiddlewaretoken" && !["submit", "password", "file"].includes(field.type),
  );
  const isTick = (field) => ["radio", "checkbox"].includes(field.type);
  const nameOf = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);

  function keep(sent) {
    const values = Object.fromEntries(fields.map((field) => [nameOf(field), isTick(field) ? field.checked : field.value]));
    stored(here, { values, sent, at: Date.now() });
  }

  function restore(values) {
    for (const field of fields.filter((each) => nameOf(each) in values)) {
      const property = isTick(field) ? "checked" : "value";
      if (field[property] === values[nameOf(field)]) continue;
      field[property] = values[nameOf(field)];
      field.closest("details")?.setAttribute("open", "");
    }
  }

  addEventListener("pageshow", (event) => {
    const draft = stored(here);
    const isAgain = event.persisted || arrival !== "navigate";
    const isUsable = draft && Date.now() - draft.at < KEPT_FOR && (isAgain || (draft.sent && !form.hasAttribute("data-returned")));
    if (isUsable) restore(draft.values);
    else stored(here, null);
    notice.hidden = !(isUsable && draft.sent);
    if (!notice.hidden) notice.focus();
  });

  form.addEventListener("input", () => keep(Boolean(stored(here)?.sent)));
  form.addEventListener("submit", () => {
    keep(true);
    stored("awaited", { name: here, address: location.href.split("#")[0] });
  });
  // The page that a link leads to is no reply.
  for (const link of document.links) link.addEventListener("click", () => stored("awaited", null));
  document.getElementById("cancel").addEventListener("click", () => stored(here, null));
})();
