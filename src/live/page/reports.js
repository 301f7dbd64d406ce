// Explanations, conflicts and errors, each with its lines of source.

/** @import {Excerpt, Problem, Selection} from "./protocol.js" */
import { make } from "./dom.js";

/**
 * Sets what stands between backquotes as code.
 * @param {string} text
 */
function prose(text) {
  return text.split("`").map((part, index) => (index % 2 === 1 ? make("code", "", part) : part));
}

/** @param {Excerpt} excerpt */
function excerptView({ file, line, before, marked, after, remark }) {
  const where = make("span", "where", `${file.startsWith("std/") ? file : file.split(/[\\/]/).pop()}:${line}`);
  where.title = file;
  const source = make("code", "", before, make("mark", "", marked), after);
  return make("div", "excerpt", source, make("p", "", make("span", "remark", ...prose(remark)), where));
}

/**
 * @param {Problem} problem
 * @param {(() => void)} [dismiss]
 */
export function problemView({ kind, message, excerpts, notes }, dismiss) {
  const title = ["compile", "user"].includes(kind) ? "error" : kind;
  const element = make("div", "problem", make("h3", "", make("span", "kind", title), ...prose(message)));
  element.append(...excerpts.map(excerptView), ...notes.map((note) => make("p", "quiet", ...prose(note))));
  if (dismiss) {
    const button = make("button", "dismiss", "×");
    button.ariaLabel = "Dismiss";
    button.addEventListener("click", dismiss);
    element.append(button);
  }
  return element;
}

/** @param {Selection | null} selection */
export function selectionView(selection) {
  if (!selection) return [make("p", "quiet", "Select a variable to see why it has its value.")];
  const { path, explanation, constraints } = selection;
  const lines = explanation.split("\n").map((line) => {
    const element = make("div", "", line.trimStart());
    element.style.setProperty("--indent", String(2 * (line.length - line.trimStart().length)));
    return element;
  });
  const heading = constraints.length > 0 ? [make("h2", "", "Constraints on it")] : [];
  return [
    make("h2", "", "Why ", make("code", "", path)),
    make("pre", "", ...lines),
    ...heading,
    ...constraints.map(excerptView),
  ];
}
