// Asks what a column's words mean as soon as the column is chosen. The server words the questions.
const wordsSection = (page) => page.getElementById("id_more_words").closest("section");
let asked = 0;

document.addEventListener("change", async ({ target }) => {
  if (!target.matches("select[name^=column_]")) return;
  const turn = ++asked;
  const chosen = [...target.form.querySelectorAll("select[name^=column_]")].filter((column) => column.value);
  const query = new URLSearchParams([["chosen", "1"], ...chosen.map((column) => [column.name, column.value])]);
  // Without an answer, the form asks when it is sent.
  const response = await fetch(`?${query}`).catch(() => null);
  if (!response?.ok || response.redirected) return;
  const fresh = wordsSection(new DOMParser().parseFromString(await response.text(), "text/html"));
  const shown = wordsSection(document);
  const questions = (section) => [...section.querySelectorAll("select")].map((word) => word.name + word.dataset.field);
  if (turn !== asked || String(questions(fresh)) === String(questions(shown))) return;
  for (const answer of shown.querySelectorAll("select, textarea")) {
    const same = fresh.querySelector(`[name=${answer.name}]`);
    if (same && same.dataset.field === answer.dataset.field) same.value = answer.value;
  }
  const focused = shown.contains(document.activeElement) && document.activeElement.id;
  shown.replaceWith(fresh);
  if (focused) document.getElementById(focused)?.focus();
});
