// A worker as the page sees it. It starts when it is first asked, and again after it has been ended.

/** @import {Command, Crash, Printed, Reply} from "./commands.js" */
import { workerAddress } from "./embedded.js";

export class Thread {
  #module;
  #listener;
  /** @type {Worker | null} */
  #worker = null;

  /**
   * @param {WebAssembly.Module} module
   * @param {(message: Reply | Crash | Printed) => void} listener
   */
  constructor(module, listener) {
    this.#module = module;
    this.#listener = listener;
  }

  /** @param {Command} command */
  ask(command) {
    this.#worker ??= this.#start();
    this.#worker.postMessage(command);
  }

  /** Nothing more is heard of what it was doing, and its program is gone. */
  end() {
    this.#worker?.terminate();
    this.#worker = null;
  }

  #start() {
    const worker = new Worker(workerAddress);
    /** @param {Reply | Crash | Printed} message */
    const pass = (message) => {
      if (worker !== this.#worker) return;
      if (message.type === "crashed") this.end();
      this.#listener(message);
    };
    worker.addEventListener("message", ({ data }) => pass(data));
    worker.addEventListener("error", ({ message }) => {
      pass({ type: "crashed", reason: `the browser could not start Holdfast: ${message ?? "it refused a worker"}` });
    });
    worker.postMessage(this.#module);
    return worker;
  }
}
