// The chooser in Moodle's file picker: narrows the list, and hands the file that the user picks to the site.

const site = document.body.dataset.site ?? "";
const search = /** @type {HTMLInputElement} */ (document.querySelector("input"));
const notice = /** @type {HTMLElement} */ (document.querySelector("[role=alert]"));
const buttons = [...document.querySelectorAll("button")];

search.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const button of buttons) button.hidden = !words.every((word) => button.textContent?.toLowerCase().includes(word));
});
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" && event.key !== "ArrowDown") return;
  event.preventDefault();
  buttons.find((button) => !button.hidden)?.focus();
});

for (const button of buttons) {
  button.addEventListener("click", async (event) => {
    if (!event.isTrusted) return;
    const reply = await fetch(button.dataset.address ?? "").catch(() => null);
    if (reply?.ok) parent.postMessage({ type: "file", name: button.dataset.name, content: await reply.blob() }, site);
    else notice.textContent = "The file is no longer there, or mdl has stopped.";
  });
}

parent.postMessage({ type: "ready" }, site);
