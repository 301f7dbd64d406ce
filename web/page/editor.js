// The editor. Tab is left to the browser, so that the keyboard can always leave.

/** @import {Diagnostic} from "@codemirror/lint" */
import { closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, indentOnInput, indentService } from "@codemirror/language";
import { lintGutter, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";
import { highlighting } from "./highlighting.js";

const LANGUAGE = {
  commentTokens: { line: "//" },
  closeBrackets: { brackets: ["(", "[", "{", '"'] },
  indentOnInput: /^\s*[)\]}]$/,
};

/** A line goes in after one that opens a bracket, and out if it starts by closing one. */
const indentation = indentService.of((context, position) => {
  let above = context.lineAt(position, -1);
  const isAtBreak = above.from < position && context.simulatedBreak === position;
  if (isAtBreak ? !above.text.trim() && above.text : above.from === 0) return above.text.search(/\S|$/);
  if (!isAtBreak) above = context.lineAt(above.from - 1, -1);
  while (!above.text.trim() && above.from > 0) above = context.lineAt(above.from - 1, -1);
  const opens = /[([{]\s*(\/\/.*)?$/.test(above.text);
  const closes = /^\s*[)\]}]/.test(context.textAfterPos(position));
  return Math.max(0, context.lineIndent(above.from, -1) + context.unit * (Number(opens) - Number(closes)));
});

export class Editor {
  #view;
  #extensions;

  /**
   * @param {Element} parent
   * @param {WebAssembly.Module} module
   * @param {() => void} edited Is called after each change that the user makes.
   */
  constructor(parent, module, edited) {
    // The page as a whole takes Ctrl-Enter, to run the program.
    const keys = defaultKeymap.filter(({ key }) => key !== "Mod-Enter");
    this.#extensions = [
      lintGutter(),
      lineNumbers(),
      highlightSpecialChars(),
      history(),
      bracketMatching(),
      closeBrackets(),
      indentOnInput(),
      indentation,
      highlighting(module),
      keymap.of([...closeBracketsKeymap, ...keys, ...historyKeymap, ...searchKeymap, ...lintKeymap]),
      EditorState.languageData.of(() => [LANGUAGE]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "The program" }),
      EditorView.updateListener.of(({ docChanged }) => docChanged && edited()),
    ];
    this.#view = new EditorView({ parent });
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  /**
   * Starts on another program, with nothing to undo.
   * @param {string} text
   */
  open(text) {
    this.#view.setState(EditorState.create({ doc: text, extensions: this.#extensions }));
    this.#view.scrollDOM.scrollTo(0, 0);
  }

  /** @param {Diagnostic[]} marks */
  mark(marks) {
    this.#view.dispatch(setDiagnostics(this.#view.state, marks));
  }
}
