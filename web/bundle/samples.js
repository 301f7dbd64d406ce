// The programs of the playground's menu, from the repository's examples and tutorial.

import { readFileSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";

/** @typedef {{id: string, title: string, name: string, text: string}} Sample */

/** The editor is half a window wide. */
const COMMENT_WIDTH = 66;

/**
 * @param {string} root The repository.
 * @returns {Sample[]}
 */
export function examples(root) {
  const names = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".hf"));
  return names.sort().map((name) => {
    const id = basename(name, ".hf");
    const title = id.replaceAll("_", " ").replace(/^rlc\b|^./, (start) => start.toUpperCase());
    return { id, title, name, text: readFileSync(join(root, "examples", name), "utf8") };
  });
}

/**
 * One for each block of code, with the prose of its section as comments.
 * @param {string} root
 * @returns {Sample[]}
 */
export function tutorial(root) {
  const sections = readFileSync(join(root, "docs", "tutorial.md"), "utf8")
    .split(/^## /m)
    .slice(1);
  const steps = sections.flatMap((section) => {
    const [heading] = section.split("\n", 1);
    const parts = section.slice(heading.length).split(/^```holdfast\n(.*?)^```$/ms);
    const step = (/** @type {number} */ at) => [comment(parts[at - 1]), parts[at], comment(parts[at + 1])];
    return parts.flatMap((_, at) => (at % 2 === 1 ? [{ heading, paragraphs: step(at) }] : []));
  });
  return steps.map(({ heading, paragraphs }, index) => {
    const [id, title] = [`tutorial-${index + 1}`, `${index + 1}. ${heading}`];
    return { id, title, name: `${id}.hf`, text: [comment(title), ...paragraphs].filter(Boolean).join("\n") };
  });
}

/** @param {string} markdown */
function comment(markdown) {
  const words = markdown.replace(/\[(.*?)\]\((.*?)\)/g, "$1 (docs/$2)").replace(/\s+/g, " ");
  const lines = words.match(new RegExp(`\\S.{0,${COMMENT_WIDTH - 1}}(?= |$)|\\S+`, "g")) ?? [];
  return lines.map((line) => `// ${line.trimEnd()}\n`).join("");
}
