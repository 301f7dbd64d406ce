// One instance of the WebAssembly module. These five imports are all that a program can reach.

/** @import {Command, Crash, Reply} from "./commands.js" */

/** Each call of the probe takes 2 KB of the engine's stack with its arguments, so it asks for about 100 KB. */
const PROBE_ARGUMENTS = Array(256).fill(0);
const PROBE_DEPTH = 48;
/** A reply with more than this would hold up the page. */
const MOST_REPLY_BYTES = 24 << 20;

export class Machine {
  #exports;
  #print;
  #decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  /** @type {Reply | Crash} */
  #reply = { type: "unchanged" };
  #panic = "";

  /**
   * @param {WebAssembly.Module} module
   * @param {(text: string) => void} print
   */
  constructor(module, print) {
    this.#print = print;
    /** @type {Record<string, (start: number, length: number) => unknown>} */
    const holdfast = {
      milliseconds: () => performance.now(),
      has_stack_room: hasStackRoom,
      print: (start, length) => this.#print(this.#text(start, length)),
      panicked: (start, length) => (this.#panic = this.#text(start, length)),
      reply: (start, length) => {
        const reason = "the program's values are too large for this page to show";
        this.#reply = length > MOST_REPLY_BYTES ? { type: "crashed", reason } : JSON.parse(this.#text(start, length));
      },
    };
    this.#exports = /** @type {{memory: WebAssembly.Memory, make_room(length: number): number, carry_out(): void}} */ (
      new WebAssembly.Instance(module, { holdfast }).exports
    );
  }

  /**
   * @param {Command} command
   * @returns {Reply | Crash}
   */
  carryOut(command) {
    const json = JSON.stringify(command, (_, value) => (typeof value === "string" ? value.toWellFormed() : value));
    const bytes = new TextEncoder().encode(json);
    try {
      this.#bytes(this.#exports.make_room(bytes.length), bytes.length).set(bytes);
      this.#exports.carry_out();
      return this.#reply;
    } catch (error) {
      return { type: "crashed", reason: this.#reasonFor(error) };
    }
  }

  /** @param {unknown} error */
  #reasonFor(error) {
    if (this.#panic) return `Holdfast itself has failed: ${this.#panic}`;
    if (/call stack|recursion/i.test(String(error))) return "the program is nested too deeply for the browser's stack";
    // Rust traps without a word only when it is refused memory.
    if (/unreachable/i.test(String(error))) return "the program needs more memory than the browser gives it";
    return `Holdfast itself has failed: ${error}`;
  }

  /**
   * @param {number} start An address above 2 GB arrives as a negative number.
   * @param {number} length
   */
  #bytes(start, length) {
    return new Uint8Array(this.#exports.memory.buffer, start >>> 0, length);
  }

  /**
   * @param {number} start
   * @param {number} length
   */
  #text(start, length) {
    return this.#decoder.decode(this.#bytes(start, length));
  }
}

/** No browser says how much stack is left, so the only way to know is to try. */
function hasStackRoom() {
  let depth = 0;
  /** @returns {number} */
  const descend = () => (++depth < PROBE_DEPTH ? 1 + Reflect.apply(descend, null, PROBE_ARGUMENTS) : 0);
  try {
    return descend() > 0;
  } catch {
    return false;
  }
}
