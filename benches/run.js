// Measures mdl beside Vite and Hugo, and prints the tables of docs/performance.md.
// Name parts to run only those: compare, idle, soak, upload.

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import puppeteer from "puppeteer-core";
import { hugo, mdl, mdlHtml, typst, vite, withCode, write } from "./courses.js";
import { memory, openTab, processorTime, quantile, start } from "./measure.js";
import { upload } from "./upload.js";

const PAGE = 0;
const STARTS = 5;
const SAVES = 30;
/** Long enough for every tool to be at rest again. */
const BETWEEN_SAVES_MS = 700;
const IDLE_SECONDS = 60;

const browser = await puppeteer.launch({
  executablePath: process.env.CHROME ?? "/usr/bin/chromium",
  args: process.getuid?.() === 0 ? ["--no-sandbox"] : [],
});

const row = (/** @type {(string | number)[]} */ ...cells) => console.log(`| ${cells.join(" | ")} |`);
const head = (/** @type {string[]} */ ...cells) => (console.log(), row(...cells), row(...cells.map(() => "---")));

/**
 * Starts a tool on so many pages, with a tab open on one of them.
 * @param {import("./courses.js").Tool} tool
 * @param {number} pages
 */
async function session(tool, pages) {
  /** @type {[string, string][]} */
  const sources = Array.from({ length: pages }, (_, n) => [tool.file(n), tool.source(n, "mark-0-")]);
  const dir = write([...sources, ...Object.entries(tool.extras ?? {})]);
  const firstPages = [];
  let server;
  for (let n = 0; n < STARTS; n++) {
    await server?.stop();
    server = await start(tool, dir, PAGE);
    firstPages.push(server.firstPage);
  }
  const running = /** @type {import("./measure.js").Server} */ (server);
  const tab = await openTab(browser, running);
  const save = () => tab.save(join(dir, tool.file(PAGE)), (mark) => tool.source(PAGE, mark));
  return { server: running, firstPage: quantile(firstPages), save, end: () => tab.close().then(running.stop) };
}

async function compare() {
  head("Tool", "Pages", "Save to visible, median", "90th percentile", "First page served", "Memory");
  /** @type {[import("./courses.js").Tool, number][]} */
  const runs = [100, 1000].flatMap((pages) => [mdl, mdlHtml, vite, hugo].map((tool) => [tool, pages]));
  for (const [tool, pages] of [...runs, [mdl, 10_000], [typst, 1], [withCode(mdlHtml), 100], [withCode(hugo), 100]]) {
    const { server, firstPage, save, end } = await session(tool, pages);
    const times = [];
    for (let n = 0; n < SAVES; n++) {
      times.push(await save());
      await sleep(BETWEEN_SAVES_MS + ((n * 37) % 100));
    }
    row(tool.name, pages, `${quantile(times)} ms`, `${quantile(times, 0.9)} ms`, `${firstPage.toFixed(0)} ms`, `${memory(server).toFixed(0)} MB`);
    await end();
  }
}

async function idle() {
  const { server, end } = await session(mdl, 1000);
  const before = processorTime(server);
  await sleep(IDLE_SECONDS * 1000);
  console.log(`\nIdle, 1,000 pages: ${((100 * (processorTime(server) - before)) / IDLE_SECONDS).toFixed(2)}% of a core`);
  await end();
}

async function soak() {
  head("Source", "Saves", "Missed", "Memory after a fifth", "Half", "All");
  for (const [tool, pages, saves] of /** @type {const} */ ([[mdl, 100, 5000], [typst, 1, 500]])) {
    const { server, save, end } = await session(tool, pages);
    const sizes = [];
    let missed = 0;
    for (let n = 1; n <= saves; n++) {
      missed += Number((await save()) === Infinity);
      if ([saves / 5, saves / 2, saves].includes(n)) sizes.push(`${memory(server).toFixed(1)} MB`);
    }
    row(tool.name, saves, missed, ...sizes);
    await end();
  }
}

async function uploads() {
  const dir = process.env.MDL_TEST_MOODLE_DIR;
  if (!dir) return console.log("\nupload: not run, since MDL_TEST_MOODLE_DIR is not set");
  head("Added latency", "Requests in flight", "Time", "Requests");
  for (const [latency, oneAtATime] of /** @type {const} */ ([[0, false], [50, false], [50, true]])) {
    const { seconds, requests } = await upload(dir, latency, oneAtATime);
    row(`${latency} ms`, oneAtATime ? "one" : "several", `${seconds.toFixed(1)} s`, requests);
  }
}

const chosen = process.argv.slice(2);
for (const [name, part] of Object.entries({ compare, idle, soak, upload: uploads })) {
  if (chosen.length === 0 || chosen.includes(name)) await part();
}
await browser.close();
