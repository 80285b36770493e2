// Keeps what is typed in a form until the server has answered it, and says so when no answer came.
// The pages work without this. A draft lives in its tab, and includes the form's key, so that it is recorded only once.
"use strict";
(() => {
  const KEPT_FOR = 12 * 60 * 60 * 1000;
  const form = document.getElementById("entry");
  const user = document.querySelector("main").dataset.user;
  const arrival = performance.getEntriesByType("navigation")[0]?.type;
  const address = location.href.split("#")[0];
  const unsent = new URL(address);
  unsent.searchParams.delete("sent");
  const here = `draft ${user} ${unsent}`;

  // A browser may refuse storage, or have none left.
  function stored(name, value) {
    try {
      if (value === undefined) return JSON.parse(sessionStorage.getItem(name));
      return value === null ? sessionStorage.removeItem(name) : sessionStorage.setItem(name, JSON.stringify(value));
    } catch {
      return null;
    }
  }

  function draftNamed(name) {
    const draft = stored(name);
    return draft && Date.now() - draft.at < KEPT_FOR ? draft : null;
  }

  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function warn(...content) {
    const notice = element("div", { id: "unanswered", className: "notice bad", tabIndex: -1 });
    notice.setAttribute("role", "alert");
    notice.append(element("h2", { textContent: "Not saved, as far as this phone knows" }), ...content);
    document.querySelector("h1").after(notice);
    notice.focus();
  }

  // A page that the form led to is the reply, even if Back later shows the form again. One that a link leads to is not.
  const awaited = stored("awaited");
  if (arrival !== "back_forward" && awaited?.address === document.referrer) {
    stored(awaited.name, null);
    stored("awaited", null);
  }
  addEventListener("click", (event) => event.target.closest("a") && stored("awaited", null));

  addEventListener("pageshow", () => {
    document.getElementById("unanswered")?.remove();
    const other = stored("awaited");
    if (other?.user === user && other.name !== here && draftNamed(other.name)?.sent) {
      const link = element("a", { href: other.address, textContent: "Open it as you typed it" });
      warn(element("p", { textContent: "Your last form got no reply." }), link);
    }
  });
  if (!form) return;

  const isTick = (field) => ["radio", "checkbox"].includes(field.type);
  const nameOf = (field) => (isTick(field) ? `${field.name}=${field.value}` : field.name);
  const propertyOf = (field) => (isTick(field) ? "checked" : "value");
  // Photos look after themselves.
  const fields = [...form.elements].filter(
    (field) => field.name && !/^(csrf|photos)/.test(field.name) && !["submit", "password"].includes(field.type),
  );

  function keep(sent) {
    const values = Object.fromEntries(fields.map((field) => [nameOf(field), field[propertyOf(field)]]));
    stored(here, { values, sent, at: Date.now() });
  }

  function restore(values) {
    for (const field of fields.filter((each) => nameOf(each) in values)) {
      field[propertyOf(field)] = values[nameOf(field)];
      if (field.value && (field.checked || !isTick(field))) field.closest("details")?.setAttribute("open", "");
    }
  }

  addEventListener("pageshow", (event) => {
    const draft = draftNamed(here);
    const isAgain = event.persisted || arrival !== "navigate";
    if (!draft || !(isAgain || (draft.sent && !form.hasAttribute("data-returned")))) return stored(here, null);
    restore(draft.values);
    const text = "No reply came. What you typed is kept. Send it again: it cannot be recorded twice.";
    if (draft.sent) warn(element("p", { textContent: text }));
  });
  form.addEventListener("input", () => keep(Boolean(stored(here)?.sent)));
  form.addEventListener("submit", () => {
    keep(true);
    stored("awaited", { name: here, user, address });
  });
  document.getElementById("cancel").addEventListener("click", () => stored(here, null));
})();
