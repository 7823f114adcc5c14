// Measures mdl beside Vite and Hugo, and prints the tables of docs/performance.md.
// Name parts to run only those: compare, quiz, notes, files, idle, soak, first, push, questions, exam.

import { cpSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import puppeteer from "puppeteer-core";
import { hugo, lecture, mdl, mdlFolders, mdlHtml, olderMdl, quiz, typst, variants, vite, withCode, write } from "./courses.js";
import { memory, openTab, processorTime, quantile, start } from "./measure.js";
import { exam, firstPush, pushes, questions } from "./moodle.js";

const PAGE = 0;
const STARTS = 5;
const SAVES = 31;
/** Long enough for every tool to be at rest again. */
const BETWEEN_SAVES_MS = 700;
const IDLE_SECONDS = 60;

const browser = await puppeteer.launch({
  executablePath: process.env.CHROME ?? "/usr/bin/chromium",
  args: process.getuid?.() === 0 ? ["--no-sandbox"] : [],
});

const row = (/** @type {(string | number)[]} */ ...cells) => console.log(`| ${cells.join(" | ")} |`);
const ms = (/** @type {number} */ time) => `${time.toFixed(time < 20 ? 1 : 0)} ms`;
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
  if (tool.folder) cpSync(tool.folder, dir, { recursive: true, force: false });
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
  return { server: running, firstPage: quantile(firstPages), save, dir, change: tab.change, end: () => tab.close().then(running.stop) };
}

async function compare() {
  /** @type {[import("./courses.js").Tool, number][]} */
  const runs = [100, 1000].flatMap((pages) => [mdl, mdlFolders, vite, hugo].map((tool) => [tool, pages]));
  const older = process.env.MDL_OLD ? [100, 1000].map((pages) => [olderMdl, pages]) : [];
  const large = [mdl, mdlFolders, hugo].map((tool) => [tool, 10_000]);
  await preview([...older, ...runs, ...large, [typst, 1], [withCode(mdlHtml), 100], [withCode(hugo), 100]]);
}

/** @param {[import("./courses.js").Tool, number][]} runs */
async function preview(runs) {
  head("Tool", "Pages", "Save to visible, median", "90th percentile", "First page served", "Memory");
  for (const [tool, pages] of runs) {
    const { server, firstPage, save, end } = await session(tool, pages);
    const times = [];
    for (let n = 0; n < SAVES; n++) {
      times.push(await save());
      await sleep(BETWEEN_SAVES_MS + ((n * 37) % 100));
    }
    row(tool.name, pages, ms(quantile(times)), ms(quantile(times, 0.9)), `${firstPage.toFixed(0)} ms`, `${memory(server).toFixed(0)} MB`);
    await end();
  }
}

async function notes() {
  const [project, file] = [process.env.MDL_BENCH_PROJECT, process.env.MDL_BENCH_FILE];
  if (!project || !file) return console.log("\nnotes: not run, since MDL_BENCH_PROJECT and MDL_BENCH_FILE are not set");
  await preview(lecture(project, file).map((tool) => [tool, 1]));
}

async function files() {
  head("Pages", "A new file shows in the index", "A renamed one");
  for (const pages of [100, 1000]) {
    const { dir, change, end } = await session(mdlFolders, pages);
    const [added, renamed] = [/** @type {number[]} */ ([]), /** @type {number[]} */ ([])];
    for (let n = 0; n < SAVES; n++) {
      const [first, second] = [`week-0/new${n}.md`, `week-0/other${n}.md`];
      const text = mdlFolders.source(n, "");
      added.push(await change(() => writeFileSync(join(dir, first), text), `/p/${first}`));
      await sleep(BETWEEN_SAVES_MS);
      renamed.push(await change(() => renameSync(join(dir, first), join(dir, second)), `/p/${second}`));
      await sleep(BETWEEN_SAVES_MS);
    }
    row(pages, ms(quantile(added)), ms(quantile(renamed)));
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

/**
 * @param {string[]} columns
 * @param {(moodleDir: string) => AsyncIterable<(string | number)[]>} rows
 */
async function onMoodle(columns, rows) {
  const dir = process.env.MDL_TEST_MOODLE_DIR;
  if (!dir) return console.log(`\n${rows.name}: not run, since MDL_TEST_MOODLE_DIR is not set`);
  head(...columns);
  for await (const cells of rows(dir)) row(...cells);
}

const push = () => onMoodle(["Program", "Added latency", "Job", "Time", "Requests"], pushes);
const first = () => onMoodle(["100 pages", "Time"], firstPush);
const importing = () => onMoodle(["100 questions", "Time"], questions);

const chosen = process.argv.slice(2);
for (const [name, part] of Object.entries({ compare, quiz: () => preview([[quiz, 1], [variants, 1]]), notes, files, idle, soak, first, push, questions: importing, exam: () => onMoodle(["400 variants", "Time"], exam) })) {
  if (chosen.length === 0 || chosen.includes(name)) await part();
}
await browser.close();
