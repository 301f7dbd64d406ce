// Runs programs in a worker: gives it one command at a time, lets time pass, and ends it if it will not end.

/** @import {Problem, Request, Update} from "../../src/live/page/protocol.js" */
/** @import {Command, Crash, Printed, Reply} from "./commands.js" */
import { withBatch } from "./output.js";
import { Thread } from "./thread.js";

/** A command that takes longer than this is shown as running, and gives way to a newer text. */
const SLOW_MILLISECONDS = 250;
/** The search for bounds ends by itself after a second. */
const SLOW_BOUNDS_MILLISECONDS = 2000;

/** @type {Update} */
const BLANK = {
  file: "",
  loads: 0,
  is_loading: false,
  shape_count: 0,
  changed_shapes: [],
  area: null,
  rows: [],
  selection: null,
  time: null,
  is_playing: false,
  faults: [],
  refusal: null,
  warnings: [],
  output: "",
};

/**
 * @typedef {object} Listener
 * @property {(update: Update, text: string) => void} show The text is the one that was last run to its end.
 * @property {(svg: {Ok: string} | {Err: string}) => void} drawn
 */

export class Runner {
  #thread;
  #listener;
  /** @type {Command[]} */
  #waiting = [];
  /** @type {Command | null} */
  #current = null;
  #isSlow = false;
  #slowTimer = 0;
  #isFrameDue = false;
  #areBoundsStale = false;
  #update = BLANK;
  #output = "";
  #text = "";

  /**
   * @param {WebAssembly.Module} module
   * @param {Listener} listener
   */
  constructor(module, listener) {
    this.#thread = new Thread(module, (message) => this.#heard(message));
    this.#listener = listener;
  }

  /**
   * @param {string} name
   * @param {string} text
   * @param {boolean} isNew False for another version of the last program.
   */
  run(name, text, isNew) {
    const is_new = isNew || this.#waiting.some((it) => it.type === "run" && it.is_new);
    this.#waiting = [{ type: "run", name, text, is_new }, ...this.#waiting.filter((it) => it.type === "draw")];
    if (this.#isSlow) this.#abandon();
    this.#next();
  }

  /**
   * Of the steps of a drag or a slide that are waiting, only the latest is kept.
   * @param {Request} request
   */
  send(request) {
    const last = this.#waiting.at(-1);
    if (last?.type === "obey" && supersedes(request, last.request)) this.#waiting.pop();
    this.#post({ type: "obey", request });
  }

  draw() {
    this.#post({ type: "draw" });
  }

  stop() {
    if (this.#current) this.#fail({ kind: "stopped", message: "the program had not finished", notes: [] });
  }

  /** @param {Command} command */
  #post(command) {
    this.#waiting.push(command);
    this.#next();
  }

  #next() {
    if (this.#current) return;
    const command = this.#waiting.shift() ?? (this.#areBoundsStale ? { type: "find_bounds" } : null);
    if (!command) return;
    if (command.type === "run") this.#output = "";
    this.#current = command;
    const patience = command.type === "find_bounds" ? SLOW_BOUNDS_MILLISECONDS : SLOW_MILLISECONDS;
    this.#slowTimer = setTimeout(() => this.#becameSlow(command), patience);
    this.#thread.ask(command);
  }

  /** @param {Command} command */
  #becameSlow(command) {
    if (this.#waiting[0]?.type === "run") {
      this.#abandon();
      return this.#next();
    }
    this.#isSlow = true;
    // What is on show is of an earlier text.
    if (command.type === "run") {
      this.#update = { ...(command.is_new ? BLANK : this.#update), file: command.name, faults: [] };
    }
    this.#show();
  }

  /** @param {Reply | Crash | Printed} message */
  #heard(message) {
    if (message.type === "printed") {
      this.#output = withBatch(this.#output, message.text);
      return this.#isSlow ? this.#show() : undefined;
    }
    if (message.type === "crashed") {
      const notes = ["the `holdfast` command has more room, and may be able to run it"];
      return this.#fail({ kind: "limit", message: message.reason, notes });
    }
    if (this.#current?.type === "run") this.#text = this.#current.text;
    this.#finish();
    if (message.type === "drawn") this.#listener.drawn(message.svg);
    if (message.type === "changed") [this.#update, this.#areBoundsStale] = [message.update, message.are_bounds_stale];
    this.#show();
    if (this.#update.is_playing) this.#awaitFrame();
    this.#next();
  }

  /** A page that is hidden gets no frames, so its time stands still. */
  #awaitFrame() {
    if (this.#isFrameDue) return;
    this.#isFrameDue = true;
    requestAnimationFrame(() => {
      this.#isFrameDue = false;
      const isAsked = this.#waiting.some((it) => it.type === "play_a_frame");
      if (this.#update.is_playing && !isAsked) this.#post({ type: "play_a_frame" });
    });
  }

  #show() {
    this.#listener.show({ ...this.#update, is_loading: this.#isSlow, output: this.#output }, this.#text);
    this.#update = { ...this.#update, changed_shapes: [] };
  }

  #finish() {
    clearTimeout(this.#slowTimer);
    [this.#current, this.#isSlow] = [null, false];
  }

  #abandon() {
    this.#thread.end();
    this.#finish();
    this.#areBoundsStale = false;
    this.#update = { ...BLANK, file: this.#update.file };
  }

  /**
   * The program is gone, but what it printed stays.
   * @param {Omit<Problem, "excerpts">} problem
   */
  #fail(problem) {
    this.#abandon();
    this.#waiting = this.#waiting.filter((it) => it.type === "run");
    this.#update.faults = [{ ...problem, excerpts: [] }];
    this.#show();
    this.#next();
  }
}

/**
 * @param {Request} newer
 * @param {Request} older
 */
function supersedes(newer, older) {
  if (newer.type === "slide" && older.type === "slide") return newer.path === older.path;
  return newer.type === "drag" && older.type === "drag";
}
