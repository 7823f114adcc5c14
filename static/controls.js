// The parts of the preview that need no server: the switches, the filter box and the current entry.

/**
 * One of the preview's own elements. They all come before the course's content, which may imitate them.
 * @param {string} selector
 * @returns {HTMLElement}
 */
export function own(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/**
 * @param {string} name
 * @returns {HTMLInputElement}
 */
export function toggle(name) {
  return /** @type {HTMLInputElement} */ (own(`.mdl-switches [name=${name}]`));
}

const filter = /** @type {HTMLInputElement} */ (own(".mdl-filter"));
const index = own(".mdl-index");
const search = own(".mdl-search");
const theme = Object.assign(document.createElement("link"), { rel: "stylesheet" });

/** Makes the page follow the switches, and the bar's word on whether there is a theme. */
export function applySwitches() {
  document.body.classList.toggle("mdl-phone", toggle("phone").checked);
  const url = own(".mdl-home").dataset.theme;
  toggle("theme").closest("label")?.toggleAttribute("hidden", !url);
  if (!url || !toggle("theme").checked) theme.remove();
  else if (!theme.isConnected || theme.getAttribute("href") !== url) document.head.append(Object.assign(theme, { href: url }));
}

/** Hides the entries of the index that the filter box rules out. */
export function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  index.classList.toggle("mdl-filtered", words.length > 0);
  search.hidden = words.length === 0;
  search.setAttribute("href", `/search/${encodeURIComponent(words.join(" "))}`);
  for (const link of index.querySelectorAll(words.length ? "a" : "[hidden] > a")) {
    const text = (link.textContent ?? "").toLowerCase();
    link.parentElement?.toggleAttribute("hidden", !words.every((word) => text.includes(word)));
  }
}

/** @returns {Element | null} The entry of the index for this page. */
export function markCurrent() {
  index.querySelector("[aria-current]")?.removeAttribute("aria-current");
  const link = index.querySelector(`a[href="${CSS.escape(own(".mdl-column").dataset.address ?? "")}"]`);
  link?.setAttribute("aria-current", "page");
  return link;
}

for (const name of ["follow", "phone", "theme"]) {
  const [box, key] = [toggle(name), `mdl-${name}`];
  box.checked = (localStorage.getItem(key) ?? String(box.checked)) === "true";
  box.addEventListener("change", () => {
    localStorage.setItem(key, String(box.checked));
    applySwitches();
  });
}

filter.addEventListener("input", applyFilter);
filter.addEventListener("keydown", (event) => {
  const first = index.querySelector(":not([hidden]) > a") ?? search;
  if (event.key === "Enter" && first instanceof HTMLElement) first.click();
});

addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.matches("input:not([type=checkbox]), textarea, select");
  if (event.key === "/" && !isTyping && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    filter.focus();
  }
});
