// The photo field works without this. With it, a second shot adds to the first where a browser would replace it, and
// each photo is sent ahead by itself, since a web server might refuse a whole form for the size of its files.
(() => {
  const UNSENT = "fleetlife photos chosen at";
  const field = document.getElementById("photos");

  // Whether photos had been chosen on this form before it was loaded anew, as after a login. Storage may be forbidden.
  function noteChosen(any) {
    try {
      const before = sessionStorage.getItem(UNSENT) === location.pathname;
      sessionStorage.setItem(UNSENT, any ? location.pathname : "");
      return before;
    } catch {
      return false;
    }
  }

  const chosenBefore = noteChosen(false);
  if (!field || !window.DataTransfer) return;
  const list = field.querySelector(".photo-chosen");
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function carrier(file) {
    const input = make("input", { type: "file", name: "photos", hidden: true });
    const transfer = new DataTransfer();
    transfer.items.add(file);
    input.files = transfer.files;
    return input;
  }

  function preview(file) {
    const canvas = make("canvas");
    window.createImageBitmap?.(file, { resizeWidth: 128 }).then((bitmap) => {
      Object.assign(canvas, { width: bitmap.width, height: bitmap.height }).getContext("2d").drawImage(bitmap, 0, 0);
    }, () => {});
    return canvas;
  }

  // Each row sends one thing with the form: its file, the name under which the server keeps it, or a refusal.
  function settle(row, name, value, refusal) {
    row.querySelector("input").replaceWith(make("input", { type: "hidden", name, value }));
    if (!refusal) return;
    row.querySelector("canvas")?.remove();
    Object.assign(row.querySelector("span"), { className: "errorlist", textContent: refusal });
  }

  function post(file) {
    const body = new FormData();
    body.append("csrfmiddlewaretoken", field.form.elements.csrfmiddlewaretoken.value);
    if (file) body.append("photos", file);
    return fetch(field.dataset.ahead, { method: "POST", body, redirect: "manual" }).catch(() => null);
  }

  async function sendAhead(row, file) {
    let answer = await post(file);
    // A proxy may hang up on a large request. Without any network, the file stays in the form and goes with that.
    if (!answer) {
      if (!(await post())?.ok) return;
      answer = await post(file);
      if (!answer && !(await post())?.ok) return;
    }
    if (!answer || answer.status === 413) {
      settle(row, "photos_turned_away", file.name, `The web server did not take ${file.name}.`);
    } else if (answer.ok) {
      const { kept, refusals } = await answer.json();
      settle(row, kept.length ? "photos_kept" : "photos_refused", kept[0] ?? refusals[0], refusals[0]);
    }
  }

  let sending = Promise.resolve();

  function add(file) {
    const row = make("li", { className: "photo-row" });
    row.append(make("span", { textContent: file.name }), carrier(file));
    if (file.size > Number(field.dataset.mostBytes)) {
      settle(row, "photos_too_large", file.name, `${file.name} is too large, and will not be sent.`);
    } else if (list.querySelectorAll("canvas").length >= Number(field.dataset.atOnce)) {
      settle(row, "photos_too_many", file.name, `${file.name} is one too many, and will not be sent.`);
    } else {
      row.prepend(preview(file));
      sending = sending.then(() => row.isConnected && sendAhead(row, file)).catch(() => {});
    }
    const remove = make("button", { type: "button", className: "button", textContent: "Remove", ariaLabel: `Remove ${file.name}` });
    remove.addEventListener("click", () => {
      row.remove();
      noteChosen(list.children.length > 0);
    });
    row.append(remove);
    list.append(row);
    noteChosen(true);
  }

  const lost = make("p", { className: "notice doubt", role: "alert", textContent: "The photos that you chose earlier are no longer on this form. Choose them again." });
  if (field.querySelector("[name=photos_kept], [name=photos_refused]")) noteChosen(true);
  else if (chosenBefore) field.form.before(lost);

  // A shot from the camera may exist nowhere else, and would go with the page.
  const offline = make("p", { className: "notice doubt", role: "alert", textContent: "Nothing was saved: there is no network. Keep this page open, so as not to lose its photos, and send it again later." });
  field.form.addEventListener("submit", (event) => {
    if (navigator.onLine || !list.querySelector("[type=file]")) return;
    event.preventDefault();
    field.after(offline);
  });

  for (const picker of field.querySelectorAll(".photo-pickers input")) {
    const take = () => {
      if (picker.files.length) lost.remove();
      [...picker.files].forEach(add);
      picker.value = "";
    };
    picker.parentElement.classList.add("button");
    picker.addEventListener("change", take);
    take();
  }
})();
