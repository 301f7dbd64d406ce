// Keeps the connection to the server, and shows its latest update once in each frame.

/** @import {Problem, Request, Update} from "./protocol.js" */
import { Canvas } from "./canvas.js";
import { filler, find, setText } from "./dom.js";
import { Panel } from "./panel.js";
import { problemView, selectionView } from "./reports.js";

const RETRY_MILLISECONDS = 1000;

const [status, time] = [find("status", HTMLElement), find("time", HTMLElement)];
const [play, output] = [find("play", HTMLButtonElement), find("output", HTMLElement)];
const [canvas, panel] = [new Canvas(send), new Panel(send)];
const showSelection = filler(find("selection", HTMLElement), selectionView);
const showProblems = filler(find("problems", HTMLElement), problemViews);
const showWarnings = filler(find("warnings", HTMLElement), (/** @type {Problem[]} */ warnings) =>
  warnings.map((warning) => problemView(warning)),
);

/** @type {WebSocket} */
let socket;
/** @type {Update | null} */
let latest = null;
/** @type {string[]} */
const shapes = [];
let shownLoads = 0;
let isFrameDue = false;

/** @param {Request} request */
function send(request) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
}

function connect() {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.addEventListener("open", () => document.body.classList.remove("offline"));
  socket.addEventListener("message", (event) => receive(JSON.parse(event.data)));
  socket.addEventListener("close", () => {
    latest = null;
    document.body.classList.add("offline");
    setText(status, "The server has stopped. Waiting for it…");
    setTimeout(connect, RETRY_MILLISECONDS);
  });
}

/** @param {Update} update */
function receive(update) {
  latest = update;
  shapes.length = update.shape_count;
  for (const [index, markup] of update.changed_shapes) shapes[index] = markup;
  if (isFrameDue) return;
  isFrameDue = true;
  requestAnimationFrame(() => {
    isFrameDue = false;
    if (latest) show(latest);
  });
}

/** @param {Update} update */
function show(update) {
  document.title = `${update.file} · Holdfast`;
  document.body.classList.toggle("no-picture", update.area === null);
  setText(find("file", HTMLElement), update.file);
  const isOutdated = update.faults.length > 0 && update.loads > 0;
  setText(status, update.is_loading ? "Running…" : isOutdated ? "Showing the last version that worked" : "");

  play.hidden = time.hidden = update.time === null;
  setText(play, update.is_playing ? "Pause" : "Play");
  setText(time, `time ${update.time?.toFixed(2)}`);

  find("variables", HTMLElement).hidden = find("selection", HTMLElement).hidden = update.loads === 0;
  find("warned", HTMLElement).hidden = update.warnings.length === 0;
  showWarnings(update.warnings);
  find("printed", HTMLElement).hidden = update.output === "";
  if (output.textContent !== update.output) {
    output.textContent = update.output;
    output.scrollTop = output.scrollHeight;
  }
  panel.show(update.rows, update.selection?.path);
  showSelection(update.selection);
  showProblems({ faults: update.faults, refusal: update.refusal });
  canvas.show(shapes, update.area, update.loads !== shownLoads);
  shownLoads = update.loads;
}

/** @param {{faults: Problem[], refusal: Problem | null}} problems */
function problemViews({ faults, refusal }) {
  const refused = refusal ? [problemView(refusal, () => send({ type: "dismiss" }))] : [];
  return [...refused, ...faults.map((fault) => problemView(fault))];
}

play.addEventListener("click", () => send({ type: "play", playing: !latest?.is_playing }));
find("fit", HTMLButtonElement).addEventListener("click", () => canvas.fit());
find("restart", HTMLButtonElement).addEventListener("click", () => send({ type: "reload" }));
connect();
