// Lets a quiz be answered and a lesson be walked through. The server marks what is on the screen.

import { inputs, isGiven, read, textOf, write } from "./answers.js";

/** @typedef {{ key: string, html: string }} Verdict */
/** @typedef {{ questions: number[], lines: string[] }} QuestionResult */

/**
 * @typedef {object} Attempt
 * @property {Record<string, import("./answers.js").Response>} responses By the question's key.
 * @property {Record<string, number>} tries How often each page of a lesson was answered.
 * @property {{ key?: string, index: number }} page The lesson's page that is open.
 * @property {Record<string, number>} variants Which one is shown, by the question's title.
 * @property {boolean} showsAll
 */

/** @type {Attempt} */
let attempt;
/** The attempt is stored under this, for as long as the tab is open. */
let storageKey = "";

/** @type {Map<string, string>} How students did, by the quiz's id and the question's key. It is not stored. */
const results = new Map();

/** @returns {HTMLElement | null} */
function quiz() {
  return document.querySelector("[data-module] > .mdl-quiz");
}

/** @returns {HTMLElement[]} */
function questions() {
  return /** @type {HTMLElement[]} */ ([...(quiz()?.querySelectorAll(":scope > .mdl-question") ?? [])]);
}

/** @param {string} title */
function variantsOf(title) {
  return questions().filter((question) => question.dataset.variantOf === title);
}

/**
 * @param {string} title
 * @param {number} step
 */
function vary(title, step) {
  const all = variantsOf(title);
  attempt.variants[title] = (all.findIndex((section) => !section.hidden) + step + all.length) % all.length;
  store();
  restoreQuiz();
  const button = all[attempt.variants[title]].querySelector(`[data-step="${step}"]`);
  if (button instanceof HTMLElement) button.focus();
}

function store() {
  sessionStorage.setItem(storageKey, JSON.stringify(attempt));
}

/**
 * Turns to the attempt of another page.
 * @param {string} page
 */
export function openAttempt(page) {
  storageKey = `mdl-attempt ${page}`;
  attempt = { responses: {}, tries: {}, variants: {}, page: { index: 0 }, showsAll: false, ...JSON.parse(sessionStorage.getItem(storageKey) ?? "{}") };
}

/**
 * Takes the attempt along to its quiz's new address.
 * @param {string} page
 */
export function moveAttempt(page) {
  sessionStorage.removeItem(storageKey);
  storageKey = `mdl-attempt ${page}`;
  store();
}

/** Puts the answers and the open page back after an update. */
export function restoreQuiz() {
  const [all, { responses, page }] = [questions(), attempt];
  const keys = all.map((question) => question.dataset.key);
  const retitled = Object.keys(responses).filter((key) => !keys.includes(key));
  for (const question of Object.keys(responses).length ? all : []) {
    const key = question.dataset.key ?? "";
    const former = retitled.find((former) => !responses[key] && responses[former]?.text === textOf(question));
    if (former) {
      responses[key] = responses[former];
      delete responses[former];
      store();
    }
    write(question, responses[key]);
  }
  for (const [title, shown] of Object.entries(attempt.variants)) {
    variantsOf(title).forEach((section, index, all) => section.toggleAttribute("hidden", index !== Math.min(shown, all.length - 1)));
  }
  for (const question of results.size ? all : []) {
    question.querySelector(".mdl-result")?.replaceChildren(...[results.get(`${quiz()?.dataset.quizOf} ${question.dataset.key}`) ?? []].flat());
  }
  const box = quiz()?.querySelector(":scope > label > [name=solutions]");
  if (box instanceof HTMLInputElement) box.checked = attempt.showsAll;
  if (!quiz()?.matches(".mdl-lesson")) return;
  const open = page.index > 0 && keys.includes(page.key) ? keys.indexOf(page.key) : Math.min(page.index, all.length - 1);
  all.forEach((section, index) => section.classList.toggle("mdl-open", index === open));
}

/** @param {number} index */
function turnTo(index) {
  attempt.page = { key: questions()[index]?.dataset.key, index };
  store();
  clearMarks();
  restoreQuiz();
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

/**
 * @param {string} module
 * @param {QuestionResult[]} received
 */
export function showResults(module, received) {
  const all = quiz()?.dataset.quizOf === module ? questions() : [];
  for (const own of received) own.questions.forEach((index) => results.set(`${module} ${all[index]?.dataset.key}`, own.lines.join("\n")));
  restoreQuiz();
}

/** @returns {Record<string, string[]>} The values of the inputs, by their names. */
function onScreen() {
  const values = Object.fromEntries(Object.entries(attempt.tries).map(([key, count]) => [`${key}-tries`, [String(count)]]));
  for (const input of questions().filter((question) => !question.hidden).flatMap(inputs).filter(isGiven)) (values[input.name] ??= []).push(input.value);
  return values;
}

/** @param {(request: object) => void} send */
export function startQuiz(send) {
  addEventListener("input", ({ target }) => {
    if (!(target instanceof Element) || !quiz()?.contains(target)) return;
    const question = questions().find((question) => question.contains(target));
    if (question) attempt.responses[question.dataset.key ?? ""] = read(question);
    else attempt.showsAll = target.matches(":checked");
    store();
  });
  addEventListener("click", (event) => {
    const button = event.target instanceof Element ? event.target.closest("button[data-quiz]") : null;
    if (!(button instanceof HTMLElement) || button.closest("[data-field]")) return;
    const index = questions().findIndex((question) => question.contains(button));
    if (button.dataset.quiz === "vary") return vary(questions()[index].dataset.variantOf ?? "", Number(button.dataset.step));
    if (button.dataset.quiz === "mark") {
      const answers = onScreen();
      // With all pages on show, the one that is submitted becomes the open one.
      if (index >= 0) turnTo(index);
      return send({ action: "mark", module: quiz()?.dataset.quizOf, answers });
    }
    const key = questions()[index]?.dataset.key;
    // Only the end has no key, and its button starts again.
    if (!key) attempt.tries = {};
    else if ("wasTry" in button.dataset) attempt.tries[key] = (attempt.tries[key] ?? 0) + 1;
    turnTo(Number(button.dataset.page));
  });
  openAttempt(location.pathname);
  restoreQuiz();
}
