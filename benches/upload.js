// `mdl upload` to a real Moodle, through a proxy that adds latency and can let one request through at a time.

import { execFile, execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { MDL, paragraphs, write } from "./courses.js";

const PAGES = 100;
const IMAGE_BYTES = 100_000;

/**
 * @param {string} moodleDir
 * @param {number} latency In milliseconds.
 * @param {boolean} oneAtATime
 * @returns {Promise<{ seconds: number, requests: number }>}
 */
export async function upload(moodleDir, latency, oneAtATime) {
  const seed = join(import.meta.dirname, "../tests/moodle/seed.php");
  /** @type {{ url: string, token: string, pages: number[] }} */
  const site = JSON.parse(execFileSync(process.env.MDL_TEST_PHP ?? "php", [seed, moodleDir, "course", String(PAGES)], { encoding: "utf8" }));
  const page = (/** @type {number} */ id) => `---\nmod: page\ncmid: ${id}\nintro: ""\n---\n![](${id}a.png) ![](${id}b.png)\n\n${paragraphs(id).join("\n\n")}`;
  const files = site.pages.flatMap((id) => [[`${id}.md`, page(id)], ...["a", "b"].map((image) => [`${id}${image}.png`, randomBytes(IMAGE_BYTES)])]);
  const dir = write(/** @type {[string, string | Buffer][]} */ (files));
  let [requests, last] = [0, Promise.resolve()];
  const proxy = createServer((asked, answer) => {
    const forward = async () => {
      await sleep(latency);
      const onward = asked.pipe(request(asked.url ?? "", { method: asked.method, headers: asked.headers }));
      const [reply] = await once(onward, "response");
      await pipeline(reply, answer.writeHead(reply.statusCode, reply.headers));
    };
    requests++;
    last = oneAtATime ? last.then(forward) : forward();
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (proxy.address());
  const env = { PATH: process.env.PATH, HOME: dir, MOODLE_BASE_URL: site.url, MOODLE_TOKEN: site.token, HTTP_PROXY: `http://127.0.0.1:${port}` };
  const began = performance.now();
  await promisify(execFile)(MDL, ["upload", ...site.pages.map((id) => `${id}.md`)], { cwd: dir, env });
  proxy.close();
  return { seconds: (performance.now() - began) / 1000, requests };
}
