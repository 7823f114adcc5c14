// What Moodle itself takes for a job: a teacher's requests to its own forms, one after the other, with no checks.

/** @typedef {Record<string, string | number>} Fields */

/** The same in every push, as its number means nothing. */
const DRAFT = 4711;

export class Teacher {
  /** @type {Map<string, string>} */
  #cookies = new Map();
  #sesskey = "";
  #repository = "";
  /** How long Moodle has taken so far. */
  seconds = 0;

  /** @param {string} url */
  constructor(url) {
    this.url = url;
  }

  /**
   * @param {string} path
   * @param {URLSearchParams | FormData} [body]
   * @returns {Promise<{ text: string, location: string }>}
   */
  async #ask(path, body) {
    const [began, headers] = [performance.now(), { cookie: [...this.#cookies.values()].join("; ") }];
    const reply = await fetch(this.url + path, { method: body ? "POST" : "GET", body, headers, redirect: "manual" });
    const text = await reply.text();
    this.seconds += (performance.now() - began) / 1000;
    if (reply.status >= 400) throw new Error(`${path}: HTTP ${reply.status} ${text.match(/errormessage">([^<]*)/)?.[1] ?? ""}`);
    reply.headers.getSetCookie().forEach((cookie) => this.#cookies.set(cookie.split("=")[0], cookie.split(";")[0]));
    this.#sesskey = text.match(/"sesskey":"(\w+)"/)?.[1] ?? this.#sesskey;
    this.#repository = text.match(/"id":"?(\d+)"?,"name":"[^"]*","type":"upload"/)?.[1] ?? this.#repository;
    return { text, location: reply.headers.get("location") ?? "" };
  }

  /** @param {string} path */
  async open(path) {
    return (await this.#ask(path)).text;
  }

  /**
   * @param {string} path
   * @param {Fields} fields
   */
  send(path, fields) {
    const all = Object.entries({ sesskey: this.#sesskey, ...fields });
    return this.#ask(path, new URLSearchParams(all.map(([name, value]) => [name, String(value)])));
  }

  /**
   * @param {string} username
   * @param {string} password
   */
  async logIn(username, password) {
    await this.send("/login/index.php", { ...hiddenFields(await this.open("/login/index.php")), username, password });
  }

  /**
   * @param {string} name
   * @param {string | Buffer} content
   */
  async upload(name, content) {
    const body = new FormData();
    Object.entries({ sesskey: this.#sesskey, repo_id: this.#repository, itemid: DRAFT }).forEach(([key, value]) => body.set(key, String(value)));
    body.set("repo_upload_file", new Blob([content]), name);
    const { text } = await this.#ask("/repository/repository_ajax.php?action=upload", body);
    if (JSON.parse(text).file !== name) throw new Error(`${name} was not uploaded: ${text}`);
  }

  /**
   * @param {Fields} fields
   * @returns {Promise<string>} The id of the new module.
   */
  async create(fields) {
    const { location } = await this.send("/course/modedit.php", { visible: 0, submitbutton: 1, ...fields });
    const id = location.match(/\/mod\/\w+\/view\.php\?id=(\d+)/)?.[1];
    if (!id) throw new Error(`${fields.name} was not created`);
    return id;
  }

  /**
   * @param {() => Promise<unknown>} job
   * @returns {Promise<number>} Moodle's seconds for it.
   */
  async time(job) {
    const before = this.seconds;
    await job();
    return this.seconds - before;
  }
}

/**
 * @param {string} html
 * @returns {Fields}
 */
function hiddenFields(html) {
  const hidden = html.match(/<input[^>]*type="hidden"[^>]*>/g) ?? [];
  return Object.fromEntries(hidden.map((tag) => ["name", "value"].map((key) => tag.match(` ${key}="([^"]*)"`)?.[1] ?? "")));
}

/**
 * @param {Teacher} teacher
 * @param {number} course
 * @param {string} kind
 * @returns {Promise<Fields>}
 */
async function blankForm(teacher, course, kind) {
  const html = await teacher.open(`/course/modedit.php?add=${kind}&course=${course}&section=1`);
  return { ...hiddenFields(html.slice(html.indexOf('name="modulename"') - 5000)), "introeditor[text]": "", "introeditor[format]": 1, availabilityconditionsjson: "" };
}

/**
 * @param {Teacher} teacher
 * @param {number} course
 * @param {{ text: string, images: [string, Buffer][] }[]} pages
 * @returns {Promise<number>} The seconds for the uploads and saves alone.
 */
export async function createPages(teacher, course, pages) {
  const blank = await blankForm(teacher, course, "page");
  let seconds = 0;
  for (const [n, { text, images }] of pages.entries()) {
    seconds += await teacher.time(async () => {
      for (const image of images) await teacher.upload(...image);
      await teacher.create({ ...blank, name: `Page ${n}`, "page[text]": text, "page[format]": 1, "page[itemid]": DRAFT });
    });
    const selected = JSON.stringify(images.map(([filename]) => ({ filepath: "/", filename })));
    await teacher.send("/repository/draftfiles_ajax.php?action=deleteselected", { itemid: DRAFT, selected });
  }
  return seconds;
}

/**
 * @param {Teacher} teacher
 * @param {number} course
 * @param {string} gift
 * @param {number} count How many questions that has.
 * @returns {Promise<{ importing: number, all: number }>} The seconds for the import, and with those for making a quiz of it.
 */
export async function importQuiz(teacher, course, gift, count) {
  const [script, before] = ["/question/bank/importquestions/import.php", teacher.seconds];
  const cmid = await teacher.create({ ...(await blankForm(teacher, course, "quiz")), name: "Imported", quizpassword: "", grade: 10 });
  const importing = await teacher.time(async () => {
    const form = await teacher.open(`${script}?cmid=${cmid}`);
    const category = form.match(/<option value="(\d+,\d+)"[^>]*selected/)?.[1] ?? "";
    await teacher.upload("bank.gift", gift);
    await teacher.send(script, { ...hiddenFields(form), cmid, category, format: "gift", newfile: DRAFT, matchgrades: "error", stoponerror: 1, submitbutton: 1 });
  });
  const boxes = (await teacher.open(`/question/edit.php?cmid=${cmid}&qperpage=${count}`)).matchAll(/name="(q\d+)"/g);
  const chosen = Object.fromEntries([...boxes].map(([, name]) => [name, 1]));
  if (Object.keys(chosen).length !== count) throw new Error(`the bank lists ${Object.keys(chosen).length} questions`);
  await teacher.send("/mod/quiz/edit.php", { cmid, add: 1, ...chosen });
  return { importing, all: teacher.seconds - before };
}
