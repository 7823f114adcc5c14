// Commands against a real Moodle, through a proxy that adds latency and counts. MDL_OLD names a release to compare with.

import { execFile, execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { MDL, paragraphs, write } from "./courses.js";

const PAGES = 100;
const PAGES_IN_A_SECTION = 20;
const IMAGE_BYTES = 100_000;

/** @typedef {{ url: string, course: number, token: string, teacher: string, password: string, sections: number[], pages: number[] }} Site */
/** @typedef {{ seconds: number, requests: number, bare: number }} Cost */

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
 * @returns {Promise<Cost>} `bare` is the time in which Moodle was at work on an upload or a form's save.
 */
async function run(program, words, { dir, latency, env, input }) {
  let [requests, bare, open, since] = [0, 0, 0, 0];
  const proxy = createServer(async (asked, answer) => {
    const isBare = asked.method === "POST" && /action=upload|modedit\.php|editsection\.php/.test(asked.url ?? "");
    requests++;
    await sleep(latency);
    if (isBare && open++ === 0) since = performance.now();
    const [reply] = await once(asked.pipe(request(asked.url ?? "", { method: asked.method, headers: asked.headers })), "response");
    // A program may hang up on a reply that it does not need.
    await pipeline(reply, answer.writeHead(reply.statusCode, reply.headers)).catch(() => {});
    if (isBare && --open === 0) bare += performance.now() - since;
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (proxy.address());
  const began = performance.now();
  await new Promise((resolve, reject) => {
    const all = { PATH: process.env.PATH, HOME: join(dir, ".home"), HTTP_PROXY: `http://127.0.0.1:${port}`, ...env };
    execFile(program, words, { cwd: dir, env: all }, (error) => (error ? reject(error) : resolve(null))).stdin?.end(input);
  });
  proxy.close();
  return { seconds: (performance.now() - began) / 1000, requests, bare: bare / 1000 };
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
 * 100 pages with two images each.
 * @param {string} moodleDir
 * @returns {AsyncIterable<(string | number)[]>}
 */
export async function* pushes(moodleDir) {
  const ways = [["mdl, form route", MDL], ["mdl, plugin route", MDL], ["The older mdl, form route", process.env.MDL_OLD]];
  for (const [name = "", program] of ways) {
    for (const latency of [0, 50]) {
      if (!program) continue;
      const isPlugin = name.includes("plugin");
      /** @type {Site} */
      const site = php(moodleDir, "seed.php", "course", isPlugin ? String(PAGES) : "0");
      const hasTarget = !isPlugin && program === MDL;
      const place = (/** @type {number} */ n) => (isPlugin ? `cmid: ${site.pages[n]}\nintro: ""` : `section: ${site.sections[1]}`);
      const head = (/** @type {number} */ n) => (hasTarget ? "" : `---\nmod: page\nname: Page ${n}\n${place(n)}\n---\n`);
      const stem = (/** @type {number} */ n) => `part-${Math.floor(n / PAGES_IN_A_SECTION)}/p${n}`;
      const files = Array.from({ length: PAGES }, (_, n) => [
        [`${stem(n)}.md`, `${head(n)}![](p${n}a.png) ![](p${n}b.png)\n\n${paragraphs(n).join("\n\n")}`],
        ...["a", "b"].map((image) => [`${stem(n)}${image}.png`, randomBytes(IMAGE_BYTES)]),
      ]);
      const dir = write(/** @type {[string, string | Buffer][]} */ (files.flat()));
      writeFileSync(join(dir, "mdl.toml"), hasTarget ? target(site) : settings(site).replace("forms", isPlugin ? "plugin" : "forms"));
      if (!isPlugin) await logIn(program, site, dir);
      const setting = { dir, latency, env: isPlugin ? { MOODLE_TOKEN: site.token } : {} };
      const jobs = [["First push", "push"], ["`status`", "status"], ["Push of one edited text", "push"]];
      for (const [job, command] of jobs) {
        if (job.includes("edited")) appendFileSync(join(dir, `${stem(0)}.md`), " More.");
        const { seconds, requests, bare } = await run(program, [command], setting);
        yield [name, `${latency} ms`, job, `${seconds.toFixed(1)} s`, requests, job === "First push" && bare ? `${bare.toFixed(1)} s` : ""];
      }
    }
  }
}

/**
 * A first push of a quiz, beside Moodle's own import of the same file.
 * @param {string} moodleDir
 * @returns {AsyncIterable<(string | number)[]>}
 */
export async function* questions(moodleDir) {
  /** @type {Site} */
  const site = php(moodleDir, "seed.php", "course", "0");
  const gift = Array.from({ length: 100 }, (_, n) => `::Q${n}:: ${paragraphs(n, 1)[0].slice(0, 120)} ${n}? {=Right ~Wrong ~Neither}\n\n`);
  const dir = write([["mdl.toml", target(site)], ["a/warm-up.md", "---\nmod: quiz\n---\n## A\nB\n\n= 1"], ["a/bank.gift", gift.join("")]]);
  await logIn(MDL, site, dir);
  await run(MDL, ["push"], { dir, latency: 0 });
  writeFileSync(join(dir, "a/quiz.md"), "---\nmod: quiz\nquestions: bank.gift\n---\n");
  const { seconds } = await run(MDL, ["push", "a/quiz.md"], { dir, latency: 0 });
  yield ["`mdl push`: the quiz, its questions and their slots", `${seconds.toFixed(1)} s`];
  const [imported, added] = php(moodleDir, "quiz.php", "import", String(site.course), join(dir, "a/bank.gift"));
  yield ["Moodle's import into the bank, called in PHP with no web request", `${imported.toFixed(1)} s`];
  yield ["The same, and adding them to a quiz", `${(imported + added).toFixed(1)} s`];
}
