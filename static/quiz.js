// Lets a quiz be answered and a lesson be walked through. The server does the marking.

/** @typedef {{ key: string, html: string }} Verdict */
/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Input */

/**
 * What was typed or chosen, by each input's name, so that it outlasts a save.
 * @type {Map<string, string[]>}
 */
const answers = new Map();
/** The index of the lesson's page that is open. */
let page = 0;

/** @returns {HTMLElement | null} */
function quiz() {
  return document.querySelector("[data-module] > .mdl-quiz");
}

/**
 * @param {string} name
 * @returns {Input[]}
 */
function inputs(name) {
  return /** @type {Input[]} */ ([...(quiz()?.querySelectorAll(`[name="${CSS.escape(name)}"]`) ?? [])]);
}

/**
 * @param {Input} input
 * @returns {input is HTMLInputElement}
 */
function isTicked(input) {
  return input.type === "radio" || input.type === "checkbox";
}

/** Puts the answers and the open page back after an update. */
export function restoreQuiz() {
  for (const [name, values] of answers) {
    for (const input of inputs(name)) {
      if (isTicked(input)) input.checked = values.includes(input.value);
      else if (input.value !== values[0]) input.value = values[0];
    }
  }
  const pages = [...(quiz()?.querySelectorAll(".mdl-lesson > .mdl-question") ?? [])];
  pages.forEach((section, index) => section.classList.toggle("mdl-open", index === Math.min(page, pages.length - 1)));
}

export function clearMarks() {
  quiz()?.querySelectorAll(".mdl-verdict:not(:empty)").forEach((output) => output.replaceChildren());
}

/** @param {Verdict[]} verdicts */
export function showMarks(verdicts) {
  for (const { key, html } of verdicts) {
    const output = quiz()?.querySelector(`:not(.mdl-lesson) > [data-key="${key}"] .mdl-verdict, .mdl-open[data-key="${key}"] .mdl-verdict, .mdl-verdict[data-key="${key}"]`);
    if (output) output.innerHTML = html;
  }
}

/** @param {(request: object) => void} send */
export function startQuiz(send) {
  addEventListener("input", (event) => {
    const { name } = /** @type {Input} */ (event.target);
    const given = inputs(name ?? "").filter((input) => !isTicked(input) || input.checked);
    if (name && quiz()?.contains(/** @type {Node} */ (event.target))) answers.set(name, given.map((input) => input.value));
  });
  addEventListener("click", (event) => {
    const button = event.target instanceof Element ? event.target.closest("button[data-quiz]") : null;
    if (!(button instanceof HTMLElement) || button.closest("[data-field]")) return;
    if (button.dataset.quiz === "mark") return send({ action: "mark", module: quiz()?.dataset.quizOf, answers: Object.fromEntries(answers) });
    const tries = `${button.closest("section")?.dataset.key}-tries`;
    if ("wasTry" in button.dataset) answers.set(tries, [String(Number(answers.get(tries)?.[0] ?? 0) + 1)]);
    // Only the end has no key, and its button starts again.
    if (!button.closest("[data-key]")) [...answers.keys()].filter((name) => name.endsWith("-tries")).forEach((name) => answers.delete(name));
    page = Number(button.dataset.page);
    clearMarks();
    restoreQuiz();
  });
  restoreQuiz();
}
