// Notes what is answered in a question by the words beside it, so that it finds its place again after an edit.

/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Input */
/** @typedef {{ rank: number, label: string, value: string }} Answer */
/** @typedef {{ text: string, count: number, answers: Answer[] }} Response */

/** So much of the text before a gap tells it from the others. */
const CHARACTERS_BEFORE = 16;

/**
 * @param {Element} question
 * @returns {Input[]}
 */
export function inputs(question) {
  const name = CSS.escape(`${question.getAttribute("data-key")}-`);
  return /** @type {Input[]} */ ([...question.querySelectorAll(`:is(input, select, textarea)[name^="${name}"]`)]);
}

/**
 * @param {Input} input
 * @returns {input is HTMLInputElement}
 */
function isTicked(input) {
  return input.type === "radio" || input.type === "checkbox";
}

/**
 * @param {Input} input
 * @returns {boolean}
 */
export function isGiven(input) {
  return isTicked(input) ? input.checked : input.value !== "";
}

/**
 * @param {Input} input
 * @returns {string}
 */
function labelOf(input) {
  const words = isTicked(input) ? input.closest("label")?.textContent : input.previousSibling?.textContent?.slice(-CHARACTERS_BEFORE);
  return `${input.tagName} ${words?.trim()}`;
}

/**
 * @param {Element} question
 * @returns {string}
 */
export function textOf(question) {
  return question.querySelector("[data-field]")?.textContent ?? "";
}

/**
 * @param {Element} question
 * @returns {Response}
 */
export function read(question) {
  const all = inputs(question);
  const answers = all.flatMap((input, rank) => {
    const value = input instanceof HTMLSelectElement ? input.selectedOptions[0]?.text : input.value;
    return isGiven(input) ? [{ rank, label: labelOf(input), value }] : [];
  });
  return { text: textOf(question), count: all.length, answers };
}

/**
 * Makes the inputs hold `response`, and nothing else.
 * @param {Element} question
 * @param {Response | undefined} response
 */
export function write(question, response) {
  const all = inputs(question);
  /** @type {Map<Input, string>} */
  const values = new Map();
  for (const { rank, label, value } of response?.answers ?? []) {
    const alike = all.filter((input) => labelOf(input) === label && !values.has(input));
    // With as many inputs as before, one whose words have changed was reworded.
    const input = alike.includes(all[rank]) || (alike.length === 0 && all.length === response?.count) ? all[rank] : alike[0];
    if (input) values.set(input, value);
  }
  for (const input of all) {
    const value = values.get(input) ?? "";
    if (isTicked(input)) input.checked = values.has(input);
    else if (input instanceof HTMLSelectElement) input.value = [...input.options].find((option) => option.text === value)?.value ?? "";
    else if (input.value !== value) input.value = value;
  }
}
