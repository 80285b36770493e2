// Once an event's part or asset is chosen: offer the modes of its type, and say on whose clock the times are.
document.addEventListener("DOMContentLoaded", () => {
  const about = document.querySelector("[data-about]");
  const owners = [...document.querySelectorAll("#id_asset, #id_parent, #id_component, #id_installation, #id_time_0")];
  // Django would call the site's clock the server's.
  if (window.DateTimeShortcuts) DateTimeShortcuts.addTimezoneWarning = () => {};
  let asked = 0;

  async function follow() {
    const turn = ++asked;
    const query = new URLSearchParams(owners.map((field) => [field.name, field.value]));
    const response = await fetch(`${about.dataset.about}?${query}`).catch(() => null);
    if (!response?.ok || response.redirected) return;
    const { modes, clock, offset } = await response.json();
    if (turn !== asked) return;
    const list = document.querySelector("#id_mode, #id_removal_mode");
    if (list && modes) {
      const chosen = list.value;
      list.replaceChildren(list.options[0], ...modes.map(([id, name]) => new Option(name, id, false, `${id}` === chosen)));
    }
    // The times of a stored event stay on the clock on which they were shown.
    if (clock && "adding" in about.dataset) {
      document.querySelectorAll(".fl-clock").forEach((note) => (note.textContent = clock));
      document.body.dataset.adminUtcOffset = offset;
    }
  }

  if (about) django.jQuery(owners).on("change", follow);
});
