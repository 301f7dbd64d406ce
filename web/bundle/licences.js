// The notices that the packages in the page ask to have kept with their code.

import { readFileSync } from "node:fs";
import { basename, join } from "node:path";

/**
 * Each text once, under the names of the packages that have it.
 * @param {string[]} files All that went into the bundle.
 */
export function licences(files) {
  const folders = new Set(files.flatMap((file) => file.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  /** @type {Map<string, string[]>} */
  const packages = new Map();
  for (const folder of [...folders].sort()) {
    const text = readFileSync(join(folder, "LICENSE"), "utf8");
    packages.set(text, [...(packages.get(text) ?? []), folder.split("node_modules/").at(-1) ?? basename(folder)]);
  }
  return Array.from(packages, ([text, names]) => `${names.join(", ")}\n\n${text}`).join("\n");
}
