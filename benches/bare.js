// What Moodle itself takes for a job: a teacher's requests to its own forms, one after the other, with no checks.

import { createHash } from "node:crypto";

/** @typedef {Record<string, string | number>} Fields */

/** The same in every push, as its number means nothing. */
const DRAFT = 4711;

const IMPORT = "/question/bank/importquestions/import.php";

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
   * @param {URLSearchParams | FormData | string} [body]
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
   * @param {string} methodname
   * @param {object} args
   * @returns {Promise<{ error: boolean }>}
   */
  async call(methodname, args) {
    const reply = JSON.parse((await this.#ask(`/lib/ajax/service.php?sesskey=${this.#sesskey}`, JSON.stringify([{ index: 0, methodname, args }]))).text);
    // For a function that it lacks, Moodle answers with a single error.
    return Array.isArray(reply) ? reply[0] : reply;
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
 * Makes a quiz, and imports questions into its bank.
 * @param {Teacher} teacher
 * @param {number} course
 * @param {string} gift
 * @param {number} count How many questions that has.
 * @returns {Promise<{ cmid: string, category: string, ids: string[], importing: number }>} With the seconds for the import.
 */
async function stockedQuiz(teacher, course, gift, count) {
  const cmid = await teacher.create({ ...(await blankForm(teacher, course, "quiz")), name: "Imported", quizpassword: "", grade: 10 });
  let category = "";
  const importing = await teacher.time(async () => {
    const form = await teacher.open(`${IMPORT}?cmid=${cmid}`);
    category = form.match(/<option value="(\d+,\d+)"[^>]*selected/)?.[1] ?? "";
    await teacher.upload("bank.gift", gift);
    await teacher.send(IMPORT, { ...hiddenFields(form), cmid, category, format: "gift", newfile: DRAFT, matchgrades: "error", stoponerror: 1, submitbutton: 1 });
  });
  const boxes = (await teacher.open(`/question/edit.php?cmid=${cmid}&qperpage=${count}`)).matchAll(/name="q(\d+)"/g);
  const ids = [...new Set([...boxes].map(([, id]) => id))];
  if (ids.length !== count) throw new Error(`the bank lists ${ids.length} questions`);
  return { cmid, category, ids, importing };
}

/**
 * @param {Teacher} teacher
 * @param {number} course
 * @param {string} gift
 * @param {number} count How many questions that has.
 * @returns {Promise<{ importing: number, all: number }>} The seconds for the import, and with those for making a quiz of it.
 */
export async function importQuiz(teacher, course, gift, count) {
  const before = teacher.seconds;
  const { cmid, ids, importing } = await stockedQuiz(teacher, course, gift, count);
  await teacher.send("/mod/quiz/edit.php", { cmid, add: 1, ...Object.fromEntries(ids.map((id) => [`q${id}`, 1])) });
  return { importing, all: teacher.seconds - before };
}

/**
 * Makes a quiz that draws one question from each of so many categories.
 * @param {Teacher} teacher
 * @param {number} course
 * @param {string} gift
 * @param {{ groups: number, size: number }} counts
 * @returns {Promise<number>} The seconds for it.
 */
export function importGroups(teacher, course, gift, { groups, size }) {
  return teacher.time(async () => {
    const { cmid, category, ids } = await stockedQuiz(teacher, course, gift, groups * size);
    const context = category.split(",")[1];
    for (let n = 0; n < groups; n++) {
      const added = await teacher.call("mod_quiz_add_random_questions", { cmid, addonpage: 0, randomcount: 1, newcategory: `Group ${n}`, parentcategory: category });
      if (added.error) throw new Error(`no group was made: ${JSON.stringify(added)}`);
    }
    const listed = (await teacher.open(`${IMPORT}?cmid=${cmid}`)).matchAll(/<option value="(\d+),\d+"[^>]*>[^<]*Group \d/g);
    const categories = [...listed].map(([, id]) => id);
    if (categories.length !== groups) throw new Error(`the bank lists ${categories.length} groups`);
    for (const [n, id] of categories.entries()) {
      const [questionids, returnurl] = [ids.slice(n * size, (n + 1) * size).join(), `/mod/quiz/edit.php?cmid=${cmid}&filter=%7B%7D`];
      if (!(await teacher.call("core_question_move_questions", { newcontextid: context, newcategoryid: id, questionids, returnurl })).error) continue;
      // Before Moodle 5.0 a page does that.
      const confirm = createHash("md5").update(questionids).digest("hex");
      await teacher.send("/question/bank/bulkmove/move.php", { cmid, category: `${id},${context}`, confirm, movequestionsselected: questionids, returnurl });
    }
  });
}
