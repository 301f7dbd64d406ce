// An update's errors, warnings and conflicts as marks for the editor.

/** @import {Diagnostic} from "@codemirror/lint" */
/** @import {Problem, Update} from "../../src/live/page/protocol.js" */
import { offsetsIn } from "./offsets.js";

/**
 * @param {Pick<Update, "file" | "faults" | "refusal" | "warnings">} update
 * @param {string} text The one that was last run.
 * @returns {Diagnostic[]}
 */
export function marksFor({ file, faults, refusal, warnings }, text) {
  // While there are faults, the other problems are of an earlier text.
  const problems = faults.length > 0 ? faults : [...(refusal ? [refusal] : []), ...warnings];
  const offset = offsetsIn(text);
  return problems.flatMap((/** @type {Problem} */ { kind, message, excerpts, notes }) =>
    excerpts
      .filter((excerpt) => excerpt.file === file)
      .map(({ bytes: [start, end], remark }) => ({
        from: offset(start),
        to: offset(end),
        severity: kind === "warning" ? "warning" : "error",
        message: [message, remark, ...notes].filter(Boolean).join("\n"),
      })),
  );
}
