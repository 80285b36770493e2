// The photo field works without this. With it, a second shot adds to the first where a browser would replace it, and a
// file that is past the limits is never sent, since a web server might refuse the whole form for it.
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

  function heldBack(file) {
    if (file.size > Number(field.dataset.mostBytes)) return ["photos_too_large", "is too large"];
    if (list.querySelectorAll("[type=file]").length >= Number(field.dataset.atOnce)) return ["photos_too_many", "is one too many"];
    return [];
  }

  function add(file) {
    const row = make("li", { className: "photo-row" });
    const [name, cause] = heldBack(file);
    if (name) {
      const text = `${file.name} ${cause}, and will not be sent.`;
      row.append(make("span", { className: "errorlist", textContent: text }), make("input", { type: "hidden", name, value: file.name }));
    } else {
      row.append(preview(file), make("span", { textContent: file.name }), carrier(file));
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
