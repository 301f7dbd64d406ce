// Shows the latest update once in each frame: the picture, the panel, the reports and the output.

/** @import {Problem, Send, Update} from "./protocol.js" */
import { Canvas } from "./canvas.js";
import { filler, find, setText } from "./dom.js";
import { Panel } from "./panel.js";
import { problemView, selectionView } from "./reports.js";

export class View {
  #status = find("status", HTMLElement);
  #time = find("time", HTMLElement);
  #play = find("play", HTMLButtonElement);
  #output = find("output", HTMLElement);
  #showSelection = filler(find("selection", HTMLElement), selectionView);
  #showWarnings = filler(find("warnings", HTMLElement), (/** @type {Problem[]} */ warnings) =>
    warnings.map((warning) => problemView(warning)),
  );
  #showProblems;
  #canvas;
  #panel;
  /** @type {Update | null} */
  #latest = null;
  /** @type {string[]} */
  #shapes = [];
  #shownLoads = 0;
  #isFrameDue = false;

  /** @param {Send} send */
  constructor(send) {
    this.#canvas = new Canvas(send);
    this.#panel = new Panel(send);
    this.#showProblems = filler(
      find("problems", HTMLElement),
      (/** @type {Pick<Update, "faults" | "refusal">} */ { faults, refusal }) => [
        ...(refusal ? [problemView(refusal, () => send({ type: "dismiss" }))] : []),
        ...faults.map((fault) => problemView(fault)),
      ],
    );
    this.#play.addEventListener("click", () => send({ type: "play", playing: !this.#latest?.is_playing }));
    find("fit", HTMLButtonElement).addEventListener("click", () => this.#canvas.fit());
  }

  /**
   * It must be given every update, since each has only the shapes that have changed.
   * @param {Update} update
   */
  receive(update) {
    this.#latest = update;
    this.#shapes.length = update.shape_count;
    for (const [index, markup] of update.changed_shapes) this.#shapes[index] = markup;
    if (this.#isFrameDue) return;
    this.#isFrameDue = true;
    requestAnimationFrame(() => {
      this.#isFrameDue = false;
      if (this.#latest) this.#show(this.#latest);
    });
  }

  /**
   * Says why no more updates will come for now.
   * @param {string} reason
   */
  suspend(reason) {
    this.#latest = null;
    setText(this.#status, reason);
  }

  /** Has the next picture fitted, however the user has panned or zoomed this one. */
  startAfresh() {
    this.#shownLoads = 0;
    this.#canvas.fit();
  }

  /** @param {Update} update */
  #show(update) {
    document.title = `${update.file} · Holdfast`;
    document.body.classList.toggle("no-picture", update.area === null);
    const isOutdated = update.faults.length > 0 && update.loads > 0;
    setText(this.#status, update.is_loading ? "Running…" : isOutdated ? "Showing the last version that worked" : "");

    this.#play.hidden = this.#time.hidden = update.time === null;
    setText(this.#play, update.is_playing ? "Pause" : "Play");
    setText(this.#time, `time ${update.time?.toFixed(2)}`);

    find("variables", HTMLElement).hidden = find("selection", HTMLElement).hidden = update.loads === 0;
    find("warned", HTMLElement).hidden = update.warnings.length === 0;
    this.#showWarnings(update.warnings);
    find("printed", HTMLElement).hidden = update.output === "";
    if (this.#output.textContent !== update.output) {
      this.#output.textContent = update.output;
      this.#output.scrollTop = this.#output.scrollHeight;
    }
    this.#panel.show(update.rows, update.selection?.path);
    this.#showSelection(update.selection);
    this.#showProblems({ faults: update.faults, refusal: update.refusal });
    this.#canvas.show(this.#shapes, update.area, update.loads !== this.#shownLoads);
    this.#shownLoads = update.loads;
  }
}
