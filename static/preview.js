// Keeps the page up to date over a WebSocket, and sends button presses back.

import { applyFilter, applySwitches, markCurrent, own, toggle } from "./controls.js";
import { flash, scrollToBlock, startJumping } from "./lines.js";
import { morph } from "./morph.js";
import { clearMarks, moveAttempt, openAttempt, restoreQuiz, showMarks, showResults, startQuiz } from "./quiz.js";

/**
 * @typedef {{ type: "region", name: string, hash: string, html: string, saved: string[] }
 *   | { type: "go", page: string, html: string }
 *   | { type: "moved", page: string }
 *   | { type: "marks", verdicts: import("./quiz.js").Verdict[] }
 *   | { type: "results", module: string, results: import("./quiz.js").QuestionResult[] }
 *   | { type: "close" }
 *   | { type: "open", url: string }
 *   | { type: "scroll", module: string, block: number | null }
 *   | { type: "several", updates: Update[] }
 *   | { type: "diff", html: string }} Update
 */

const RECONNECT_MS = 400;
const MOST_MARKS = 30;
const BLOCKS = "p, li, dt, dd, tr, pre, figure, summary, h1, h2, h3, h4, h5, h6, [data-field] > *";
/** @type {Map<string | undefined, string>} What is asked before a button replaces something. */
const QUESTIONS = new Map([
  ["force", "Overwrite the edit that was made in Moodle? It is saved as a backup first."],
  ["take", "Overwrite your files with Moodle's side? A copy of them is kept."],
]);
const PLAN = "What a push would do";
/** @type {Map<string | undefined, string>} The dialog's title for each button that it answers. */
const TITLES = new Map([
  ["diff", "Differences from Moodle"],
  ["results", "How students did"],
  ["restore", "What restoring would change"],
  ["log-in", "Log in"],
  ["plan", PLAN],
  ["show", PLAN],
  ["hide", PLAN],
]);

const regions = new Map(["bar", "index", "main"].map((name) => [name, own(`[data-region=${name}]`)]));
const main = own("[data-region=main]");
const dialog = /** @type {HTMLDialogElement} */ (own(".mdl-dialog"));
const dialogBody = own(".mdl-dialog > div");

/** @type {WebSocket} */
let socket;
let page = location.pathname;
/** Whether the tab has just been sent to a module that was saved. */
let hasMoved = false;
/** @type {{ page: string, wanted: number, at: number } | null} */
let cutOff = null;

function connect() {
  const known = [...regions.values()].map((region) => region.dataset.hash).join();
  const query = new URLSearchParams({ page, known, trail: own(".mdl-column").dataset.trail ?? "" });
  const language = document.querySelector(".mdl-bar [data-action=language][aria-pressed=true]")?.getAttribute("data-target");
  if (typeof language === "string") query.set("language", language);
  for (const [key, value] of new URLSearchParams(location.search)) if (["on", "group"].includes(key)) query.set(key, value);
  socket = new WebSocket(`ws://${location.host}/live?${query}`);
  socket.addEventListener("open", () => {
    document.body.dataset.live = "on";
    attend();
  });
  socket.addEventListener("message", (event) => receive(JSON.parse(event.data)));
  socket.addEventListener("close", () => {
    document.body.dataset.live = "off";
    setTimeout(connect, RECONNECT_MS);
  });
}

/** @param {object} request */
function send(request) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
}

function attend() {
  if (!document.hidden) send({ action: "attend", follow: toggle("follow").checked });
}

/** @param {Update} update */
function receive(update) {
  if (update.type === "several") {
    update.updates.forEach(receive);
  } else if (update.type === "diff") {
    dialogBody.innerHTML = update.html;
    dialogBody.querySelector("input")?.focus();
    // A plan that takes the place of a confirmed one has to be seen.
    if (dialogBody.querySelector("[role=alert]") && !dialog.open) dialog.showModal();
  } else if (update.type === "close") {
    dialog.close();
  } else if (update.type === "marks") {
    showMarks(update.verdicts);
  } else if (update.type === "results") {
    dialog.close();
    showResults(update.module, update.results);
  } else if (update.type === "open") {
    location.href = update.url;
  } else if (update.type === "scroll") {
    markCurrent();
    scrollToBlock(update.module, update.block);
  } else if (update.type === "moved") {
    page = update.page;
    moveAttempt(page);
    setTimeout(() => history.replaceState(null, "", update.page + location.search + location.hash));
  } else if (update.type === "go") {
    const left = { scroll: scrollY };
    page = update.page;
    openAttempt(page);
    // This takes as long as showing the page, so it comes after.
    setTimeout(() => {
      history.replaceState(left, "");
      history.pushState(null, "", update.page + location.search);
    });
    main.innerHTML = update.html;
    hasMoved = true;
  } else {
    const region = /** @type {HTMLElement} */ (regions.get(update.name));
    const before = scrollY;
    const changed = morph(region, update.html);
    if (update.name === "main" && !hasMoved) keepScroll(before);
    region.dataset.hash = changed ? update.hash : "";
    // A new connection starts with the whole region.
    if (!changed) return socket.close();
    if (update.name === "bar") applySwitches();
    else if (update.name === "index") refreshIndex();
    else showSave(changed, update.saved);
  }
}

/**
 * A file that is broken or gone may leave the page too short for its position. That comes back with the content.
 * @param {number} before
 */
function keepScroll(before) {
  if (before === 0 && !cutOff) return;
  requestAnimationFrame(() => {
    const wanted = cutOff?.at === before && cutOff.page === page ? cutOff.wanted : before;
    if (wanted !== before) scrollTo(0, wanted);
    const isAtEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 1;
    cutOff = isAtEnd && scrollY < wanted ? { page, wanted, at: scrollY } : null;
  });
}

function refreshIndex() {
  applyFilter();
  markCurrent();
}

/**
 * @param {Element[]} changed
 * @param {string[]} saved The ids of the modules that were saved.
 */
function showSave(changed, saved) {
  const title = main.firstElementChild?.getAttribute("data-title") ?? "";
  if (title !== document.title) document.title = title;
  clearMarks();
  restoreQuiz();
  const moved = hasMoved;
  hasMoved = false;
  if (!toggle("follow").checked || saved.length === 0) return;
  const inContent = changed.filter((element) => element.closest("[data-field]"));
  const blocks = [...new Set(inContent.map((element) => element.closest(BLOCKS) ?? element))].slice(0, MOST_MARKS);
  // Measuring forces a layout, which can wait for the frame that shows the new text.
  requestAnimationFrame(() => {
    blocks.forEach(flash);
    const module = main.querySelector(`[data-module="${saved[0]}"]`);
    if (moved) {
      scrollTo(0, 0);
      markCurrent()?.scrollIntoView({ block: "nearest" });
    }
    const target = moved ? blocks[0] : module;
    if (target && isOutOfView(target)) (blocks[0] ?? target).scrollIntoView({ block: "center" });
  });
}

/**
 * @param {Element} element
 * @returns {boolean}
 */
function isOutOfView(element) {
  const box = element.getBoundingClientRect();
  return box.bottom < 0 || box.top > innerHeight;
}

addEventListener("click", (event) => {
  const button = event.target instanceof Element ? event.target.closest("button[data-action]") : null;
  // Course content can hold buttons too.
  if (!(button instanceof HTMLElement) || button.closest("[data-field]") || button.ariaDisabled) return;
  const { action, target, activity, plan } = button.dataset;
  const question = QUESTIONS.get(action);
  if (question && !plan && !confirm(question)) return;
  if (plan) dialog.close();
  own("#mdl-dialog-title").textContent = TITLES.get(action) ?? PLAN;
  if (TITLES.has(action) && !plan) {
    dialogBody.textContent = "Reading Moodle…";
    if (!dialog.open) dialog.showModal();
  }
  send({ action, module: target, activity, plan });
});
dialogBody.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = /** @type {HTMLFormElement} */ (event.target);
  send({ action: "log-in-now", site: form.dataset.site, ...Object.fromEntries(new FormData(form)) });
  dialogBody.textContent = "Logging in…";
});
// A link keeps the day and the group that the tab shows, unless it has a query of its own.
addEventListener("click", (event) => {
  const link = event.target instanceof Element ? event.target.closest("a[href^='/']:not([href*='?'], [href^='/f/'])") : null;
  if (link instanceof HTMLAnchorElement && location.search) link.search = location.search;
});
addEventListener("popstate", () => location.pathname !== page && location.reload());
// The browser has noted the position in the page that came next.
addEventListener("load", () => setTimeout(() => {
  if (!history.state) return;
  scrollTo(0, history.state.scroll);
  history.replaceState(null, "");
}));
addEventListener("focus", attend);
document.addEventListener("visibilitychange", attend);
toggle("follow").addEventListener("change", attend);

connect();
startQuiz(send);
startJumping(send);
applySwitches();
const current = markCurrent();
if (current) own(".mdl-index").scrollTop = current.getBoundingClientRect().top - innerHeight / 2;
