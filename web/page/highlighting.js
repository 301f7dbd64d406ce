// Colours the editor's text as the compiler reads it. It has a worker of its own, which no program can hold up.

/** @import {DecorationSet, ViewUpdate} from "@codemirror/view" */
/** @import {Crash, Printed, Reply} from "./commands.js" */
import { StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView, ViewPlugin } from "@codemirror/view";
import { offsetsIn } from "./offsets.js";
import { Thread } from "./thread.js";

/** @type {import("@codemirror/state").StateEffectType<DecorationSet>} */
const recolour = StateEffect.define();

/** Until new colours come, the old ones move with the text. */
const colours = StateField.define({
  create: () => Decoration.none,
  update: (old, { effects, changes }) => effects.find((effect) => effect.is(recolour))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

class Highlighter {
  #view;
  #thread;
  /**
   * The text that the worker has, if it is busy.
   * @type {string | null}
   */
  #asked = null;

  /**
   * @param {EditorView} view
   * @param {WebAssembly.Module} module
   */
  constructor(view, module) {
    this.#view = view;
    this.#thread = new Thread(module, (message) => this.#heard(message));
    this.#ask();
  }

  /** @param {ViewUpdate} update */
  update({ docChanged }) {
    if (docChanged && this.#asked === null) this.#ask();
  }

  destroy() {
    this.#thread.end();
  }

  #ask() {
    this.#asked = this.#view.state.doc.toString();
    this.#thread.ask({ type: "highlight", text: this.#asked });
  }

  /** @param {Reply | Crash | Printed} message */
  #heard(message) {
    const text = this.#view.state.doc.toString();
    if (text !== this.#asked) return this.#ask();
    this.#asked = null;
    const [offset, stretches] = [offsetsIn(text), message.type === "highlighted" ? message.stretches : []];
    const ranges = stretches
      .filter(([start, end]) => start < end)
      .map(([start, end, kind]) => Decoration.mark({ class: `code-${kind}` }).range(offset(start), offset(end)));
    this.#view.dispatch({ effects: recolour.of(Decoration.set(ranges, true)) });
  }
}

/** @param {WebAssembly.Module} module */
export function highlighting(module) {
  return [colours, ViewPlugin.define((view) => new Highlighter(view, module))];
}
