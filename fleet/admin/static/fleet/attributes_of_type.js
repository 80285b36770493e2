// Add component has the attribute fields of every type. Show, and send, only those of the chosen one.
document.addEventListener("DOMContentLoaded", () => {
  const type = document.querySelector("select[name=type]");
  if (!type) return;
  const show = () => {
    for (const field of document.querySelectorAll("[data-of-type]")) {
      const row = field.closest(".form-row");
      field.disabled = field.dataset.ofType !== type.value && !row.querySelector(".errors, .errorlist");
      row.style.display = field.disabled ? "none" : "";
    }
  };
  type.addEventListener("change", show);
  show();
});
