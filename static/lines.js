// Jumps from a block to its line in the editor, and from a line to its block.

import { own } from "./controls.js";

/** The server counts the same ones. */
const BLOCKS = "[data-field] :is(p, li, dt, dd, tr, pre, figure, summary, div, h1, h2, h3, h4, h5, h6)";
const MARK_MS = 1500;

/** @param {Element} block */
export function flash(block) {
  const mark = { backgroundColor: "#ffe98a", boxShadow: "0 0 0 4px #ffe98a" };
  block.animate([{ ...mark, offset: 0 }], { duration: MARK_MS, easing: "ease-in" });
}

/**
 * @param {string} id A module's.
 * @param {number | null} number
 */
export function scrollToBlock(id, number) {
  const module = own(".mdl-main").querySelector(`[data-module="${id}"]`);
  const block = module?.querySelectorAll(BLOCKS)[number ?? -1];
  for (let box = block?.closest("details"); box; box = box.parentElement?.closest("details")) box.open = true;
  (block ?? module)?.scrollIntoView({ block: block ? "center" : "nearest" });
  if (block) flash(block);
}

/** @param {(request: object) => void} send */
export function startJumping(send) {
  own(".mdl-main").addEventListener("click", (event) => {
    const target = event.target instanceof Element ? event.target : null;
    const module = target?.closest("[data-module]");
    // With Ctrl, a link opens in a new tab.
    const isMeant = event.altKey || ((event.ctrlKey || event.metaKey) && !target?.closest("a[href]"));
    if (!isMeant || !target || !(module instanceof HTMLElement)) return;
    event.preventDefault();
    const number = [...module.querySelectorAll(BLOCKS)].findLastIndex((block) => block.contains(target));
    send({ action: "edit", module: module.dataset.module, block: number < 0 ? null : number });
  });
}
