// Frames the chooser of `mdl watch`, and carries the file that is chosen there to callback.php. GNU GPL v3 or later.

const PORT_KEY = "repository_mdl/port";
const PATIENCE_MS = 1500;

const frame = /** @type {HTMLIFrameElement} */ (document.querySelector("iframe"));
const [help, carrier] = document.forms;
const [port, title, file] = document.querySelectorAll("input");
let origin = "";
let isReady = false;

function connect() {
  origin = `http://127.0.0.1:${port.valueAsNumber}`;
  frame.src = `${origin}/picker?${new URLSearchParams({ types: carrier.dataset.types ?? "" })}`;
  // A frame that is blocked or finds no server gives no sign of that.
  setTimeout(() => (help.hidden = isReady), PATIENCE_MS);
}

addEventListener("message", ({ origin: sender, source, data }) => {
  if (sender !== origin || source !== frame.contentWindow) return;
  if (data.type === "ready") {
    [isReady, help.hidden, frame.hidden] = [true, true, false];
    frame.focus();
  } else if (data.type === "file" && data.content instanceof Blob) {
    if (data.content.size > Number(carrier.dataset.limit)) return document.getElementById("toolarge")?.removeAttribute("hidden");
    const transfer = new DataTransfer();
    transfer.items.add(new File([data.content], "file"));
    [title.value, file.files] = [String(data.name), transfer.files];
    carrier.submit();
  }
});

help.addEventListener("submit", (event) => {
  event.preventDefault();
  localStorage.setItem(PORT_KEY, port.value);
  connect();
});

port.value = localStorage.getItem(PORT_KEY) ?? "4040";
connect();
