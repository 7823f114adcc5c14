// Commands against a real Moodle, through a proxy that adds latency and counts. MDL_OLD names a release to compare with.

import { execFile, execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { Teacher, createPages, importGroups, importQuiz } from "./bare.js";
import { MDL, paragraphs, variants, write } from "./courses.js";
import { quantile } from "./measure.js";

const PAGES = 100;
const PAGES_IN_A_SECTION = 20;
const IMAGE_BYTES = 100_000;
const QUESTIONS = 100;
const RUNS = 5;

/** @typedef {{ url: string, course: number, token: string, teacher: string, password: string, sections: number[], pages: number[] }} Site */
/** @typedef {{ seconds: number, requests: number }} Cost */

/**
 * @param {string} moodleDir
 * @param {string} script
 * @param {string[]} words
 * @returns {any}
 */
function php(moodleDir, script, ...words) {
  const path = join(import.meta.dirname, "../tests/moodle", script);
  return JSON.parse(execFileSync(process.env.MDL_TEST_PHP ?? "php", [path, moodleDir, ...words], { encoding: "utf8" }));
}

/**
 * @param {string} program
 * @param {string[]} words
 * @param {{ dir: string, latency: number, env?: object, input?: string }} setting
 * @returns {Promise<Cost>}
 */
async function run(program, words, { dir, latency, env, input }) {
  let requests = 0;
  const proxy = createServer(async (asked, answer) => {
    requests++;
    await sleep(latency);
    const [reply] = await once(asked.pipe(request(asked.url ?? "", { method: asked.method, headers: asked.headers })), "response");
    // A program may hang up on a reply that it does not need.
    await pipeline(reply, answer.writeHead(reply.statusCode, reply.headers)).catch(() => {});
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (proxy.address());
  const began = performance.now();
  await new Promise((resolve, reject) => {
    const all = { PATH: process.env.PATH, HOME: join(dir, ".home"), HTTP_PROXY: `http://127.0.0.1:${port}`, ...env };
    execFile(program, words, { cwd: dir, env: all }, (error) => (error ? reject(error) : resolve(null))).stdin?.end(input);
  });
  proxy.close();
  return { seconds: (performance.now() - began) / 1000, requests };
}

/**
 * @param {string} program
 * @param {Site} site
 * @param {string} dir
 */
function logIn(program, site, dir) {
  return run(program, ["login", "--username", site.teacher, "--password-stdin"], { dir, latency: 0, input: site.password });
}

const settings = (/** @type {Site} */ site) => `base_url = "${site.url}"\nroute = "forms"\nmarkdown = "html"\n`;
const target = (/** @type {Site} */ site) => `${settings(site)}layout = "folders"\n[targets.a]\ncourse = ${site.course}\n`;

/**
 * A new teacher with a new course.
 * @param {string} moodleDir
 * @returns {Site}
 */
function emptyCourse(moodleDir) {
  const site = php(moodleDir, "seed.php", "course", "0");
  return { ...site, course: php(moodleDir, "course.php", "empty", site.teacher, site.teacher.replace("teacher", "student"), "topics") };
}

/** @param {Site} site */
async function teacherOf(site) {
  const teacher = new Teacher(site.url);
  await teacher.logIn(site.teacher, site.password);
  return teacher;
}

const time = (/** @type {number} */ seconds) => `${seconds.toFixed(1)} s`;
const stem = (/** @type {number} */ n) => `part-${Math.floor(n / PAGES_IN_A_SECTION)}/p${n}`;
/** @type {(n: number) => [string, Buffer][]} */
const images = (n) => ["a", "b"].map((image) => [`p${n}${image}.png`, randomBytes(IMAGE_BYTES)]);

/**
 * 100 pages with two images each, ready for their first push.
 * @param {string} moodleDir
 * @param {string} program
 * @param {boolean} isPlugin
 * @returns {Promise<{ dir: string, env: object }>}
 */
async function prepare(moodleDir, program, isPlugin) {
  const hasTarget = !isPlugin && program === MDL;
  /** @type {Site} */
  const site = hasTarget ? emptyCourse(moodleDir) : php(moodleDir, "seed.php", "course", isPlugin ? String(PAGES) : "0");
  const place = (/** @type {number} */ n) => (isPlugin ? `cmid: ${site.pages[n]}\nintro: ""` : `section: ${site.sections[1]}`);
  const head = (/** @type {number} */ n) => (hasTarget ? "" : `---\nmod: page\nname: Page ${n}\n${place(n)}\n---\n`);
  const files = Array.from({ length: PAGES }, (_, n) => [
    [`${stem(n)}.md`, `${head(n)}![](p${n}a.png) ![](p${n}b.png)\n\n${paragraphs(n).join("\n\n")}`],
    ...images(n).map(([image, bytes]) => [join(dirname(stem(n)), image), bytes]),
  ]);
  const dir = write(/** @type {[string, string | Buffer][]} */ (files.flat()));
  writeFileSync(join(dir, "mdl.toml"), hasTarget ? target(site) : settings(site).replace("forms", isPlugin ? "plugin" : "forms"));
  if (!isPlugin) await logIn(program, site, dir);
  return { dir, env: isPlugin ? { MOODLE_TOKEN: site.token } : {} };
}

/**
 * A first push on the form route, beside Moodle's own time for it. Each is the median of several runs in turn.
 * @param {string} moodleDir
 * @returns {AsyncIterable<(string | number)[]>}
 */
export async function* firstPush(moodleDir) {
  const [bare, pushed] = /** @type {number[][]} */ ([[], []]);
  for (let round = 0; round < RUNS; round++) {
    const own = emptyCourse(moodleDir);
    const pages = Array.from({ length: PAGES }, (_, n) => ({ text: `<p>${paragraphs(n).join("</p><p>")}</p>`, images: images(n) }));
    bare.push(await createPages(await teacherOf(own), own.course, pages));
    pushed.push((await run(MDL, ["push"], { ...(await prepare(moodleDir, MDL, false)), latency: 0 })).seconds);
  }
  const summary = (/** @type {number[]} */ all) => `${time(quantile(all))} (${all.map((one) => one.toFixed(1)).join(", ")})`;
  yield ["`mdl push`", summary(pushed)];
  yield ["The bare uploads and saves", summary(bare)];
}

/**
 * @param {string} moodleDir
 * @returns {AsyncIterable<(string | number)[]>}
 */
export async function* pushes(moodleDir) {
  const ways = [["mdl, form route", MDL], ["mdl, plugin route", MDL], ["The older mdl, form route", process.env.MDL_OLD]];
  for (const [name = "", program] of ways) {
    for (const latency of [0, 50]) {
      if (!program) continue;
      const setting = { ...(await prepare(moodleDir, program, name.includes("plugin"))), latency };
      const jobs = [["First push", "push"], ["`status`", "status"], ["Push of one edited text", "push"]];
      for (const [job, command] of jobs) {
        if (job.includes("edited")) appendFileSync(join(setting.dir, `${stem(0)}.md`), " More.");
        const { seconds, requests } = await run(program, [command], setting);
        yield [name, `${latency} ms`, job, time(seconds), requests];
      }
    }
  }
}

/**
 * A first push of a quiz, beside Moodle's own import of the same file. Each is the median of several runs in turn.
 * @param {string} moodleDir
 * @returns {AsyncIterable<(string | number)[]>}
 */
export async function* questions(moodleDir) {
  const question = (/** @type {number} */ n) => `::Q${n}:: ${paragraphs(n, 1)[0].slice(0, 120)} ${n}? {=Right ~Wrong ~Neither}\n\n`;
  const [gift, runs] = [Array.from({ length: QUESTIONS }, (_, n) => question(n)).join(""), []];
  for (let n = 0; n < RUNS; n++) {
    const site = emptyCourse(moodleDir);
    const dir = write([["mdl.toml", target(site)], ["bank.gift", gift], ["quiz.md", "---\nmod: quiz\nquestions: bank.gift\n---\n"]]);
    await logIn(MDL, site, dir);
    const { seconds } = await run(MDL, ["push"], { dir, latency: 0 });
    runs.push({ seconds, ...(await importQuiz(await teacherOf(site), site.course, gift, QUESTIONS)) });
  }
  yield ["`mdl push`: the quiz, its questions and their slots", time(quantile(runs.map((run) => run.seconds)))];
  yield ["Moodle's import form: opening it, the upload and the import", time(quantile(runs.map((run) => run.importing)))];
  yield ["The same with making the quiz, listing its bank and adding the questions", time(quantile(runs.map((run) => run.all)))];
}

/**
 * A first push of 20 questions with 20 variants each, beside Moodle's own time for the same writes.
 * @param {string} moodleDir
 * @returns {AsyncIterable<(string | number)[]>}
 */
export async function* exam(moodleDir) {
  const [counts, runs] = [{ groups: 20, size: 20 }, []];
  const question = (/** @type {number} */ n) => `::Q${n}:: ${paragraphs(n, 1)[0].slice(0, 120)} ${n}? {#${n}:0.01}\n\n`;
  const gift = Array.from({ length: counts.groups * counts.size }, (_, n) => question(n)).join("");
  for (let n = 0; n < RUNS; n++) {
    const site = emptyCourse(moodleDir);
    const dir = write([["mdl.toml", target(site)], ["quiz.md", variants.source(0, "")]]);
    await logIn(MDL, site, dir);
    const pushed = await run(MDL, ["push"], { dir, latency: 0 });
    runs.push({ ...pushed, bare: await importGroups(await teacherOf(site), site.course, gift, counts) });
  }
  yield [`\`mdl push\`, in ${runs[0].requests} requests`, time(quantile(runs.map((run) => run.seconds)))];
  yield ["Making the quiz, the import, listing the bank, the 20 groups and moving their questions", time(quantile(runs.map((run) => run.bare)))];
}
