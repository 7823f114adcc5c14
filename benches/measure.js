// Starts a preview server, and measures it from outside. Memory and processor time come from Linux's /proc.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const GIVE_UP_MS = 30_000;
const TICKS_PER_SECOND = 100;

/** The wall clock, which a tab has too, in fractions of a millisecond. */
const clock = () => performance.timeOrigin + performance.now();

/** @typedef {{ child: import("node:child_process").ChildProcess, url: string, firstPage: number, stop: () => Promise<unknown> }} Server */

/**
 * @param {number[]} numbers
 * @param {number} [share]
 * @returns {number} The median, or another quantile.
 */
export function quantile(numbers, share = 0.5) {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length * share)];
}

/**
 * @param {import("./courses.js").Tool} tool
 * @param {string} dir
 * @param {number} page The page that is asked for until it comes.
 * @returns {Promise<Server>}
 */
export async function start(tool, dir, page) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (probe.address());
  await once(probe.close(), "close");
  const [program, ...options] = tool.command(port);
  const url = `http://127.0.0.1:${port}${tool.address(page)}`;
  const began = performance.now();
  // With a home of its own, mdl finds no stored login.
  const child = spawn(program, options, { cwd: dir, env: { PATH: process.env.PATH, HOME: join(dir, ".home") }, stdio: ["pipe", "ignore", "ignore"] });
  while (!(await body(url)).includes("mark-0-")) {
    if (performance.now() - began > 6 * GIVE_UP_MS) throw new Error(`${tool.name} serves no page`);
    await sleep(2);
  }
  return { child, url, firstPage: performance.now() - began, stop: () => (child.kill(), once(child, "exit")) };
}

/**
 * @param {string} url
 * @returns {Promise<string>} Empty if nothing answers.
 */
function body(url) {
  return new Promise((resolve) => get(url, async (reply) => resolve((await reply.toArray()).join(""))).on("error", () => resolve("")));
}

/**
 * @param {import("puppeteer-core").Browser} browser
 * @param {Server} server
 * @returns {Promise<{ save: (path: string, source: (mark: string) => string) => Promise<number>, change: (act: () => void, address: string) => Promise<number>, close: () => Promise<void> }>}
 *   `save` gives the milliseconds from the write until the new text is in the DOM, or Infinity if it never is.
 *   `change` gives those from `act` until the page links to `address`.
 */
export async function openTab(browser, server) {
  const tab = await browser.newPage();
  await tab.setViewport({ width: 1400, height: 1000 });
  /** @type {(mark: string, time: number) => void} */
  let report = () => {};
  await tab.exposeFunction("seen", (/** @type {string} */ mark, /** @type {number} */ time) => report(mark, time));
  await tab.evaluateOnNewDocument(() => {
    const look = () => {
      const mark = (document.querySelector("[data-field]:not(:empty)") ?? document.body)?.textContent?.match(/mark-\d+-/)?.[0];
      if (mark) Reflect.get(window, "seen")(mark, performance.timeOrigin + performance.now());
    };
    new MutationObserver(look).observe(document, { subtree: true, childList: true, characterData: true });
  });
  await tab.goto(server.url);
  await sleep(2000);
  let saves = 0;
  const save = (/** @type {string} */ path, /** @type {(mark: string) => string} */ source) => {
    const mark = `mark-${++saves}-`;
    const [text, began] = [source(mark), clock()];
    writeFileSync(path, text);
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, GIVE_UP_MS, Infinity);
      report = (seen, time) => seen === mark && (clearTimeout(timer), resolve(time - began));
    });
  };
  const shows = (/** @type {string} */ address) =>
    tab.evaluate((address) => new Promise((resolve) => {
      const observer = new MutationObserver(() => {
        if (!document.querySelector(`[href="${address}"]`)) return;
        resolve(performance.timeOrigin + performance.now());
        observer.disconnect();
      });
      observer.observe(document, { subtree: true, childList: true, attributes: true });
    }), address);
  const change = async (/** @type {() => void} */ act, /** @type {string} */ address) => {
    const shown = shows(address);
    await sleep(100);
    const began = clock();
    act();
    return Number(await shown) - began;
  };
  return { save, change, close: () => tab.close() };
}

/**
 * @param {number | undefined} pid
 * @returns {string[]} It and its descendants.
 */
function family(pid) {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) => readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").split(" "));
  return [String(pid), ...children.filter(Boolean).flatMap((child) => family(Number(child)))];
}

/**
 * @param {Server} server
 * @returns {number} Resident megabytes.
 */
export function memory(server) {
  const resident = (/** @type {string} */ pid) => Number(readFileSync(`/proc/${pid}/status`, "utf8").match(/VmRSS:\s*(\d+)/)?.[1] ?? 0);
  return family(server.child.pid).reduce((sum, pid) => sum + resident(pid), 0) / 1024;
}

/**
 * @param {Server} server
 * @returns {number} Seconds of processor time so far.
 */
export function processorTime(server) {
  const [user, system] = readFileSync(`/proc/${server.child.pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}
