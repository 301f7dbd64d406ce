// The fragment of the page's address: `v=1&program=PACKED` or `v=1&example=ID`. Browsers send it to no server.

import { fromBase64, pack, toBase64, unpack } from "./packing.js";

const VERSION = "1";
/** A short link can unpack to far more than the editor could hold. */
const MOST_MEGABYTES = 1;

/** @param {string} id */
export function fragmentForSample(id) {
  return `#${new URLSearchParams({ v: VERSION, example: id })}`;
}

/** @param {string} text */
export async function fragmentForText(text) {
  if (new Blob([text]).size > MOST_MEGABYTES << 20) {
    throw new Error(`A link cannot hold a program of over ${MOST_MEGABYTES} MB.`);
  }
  return `#${new URLSearchParams({ v: VERSION, program: toBase64(await pack(text)) })}`;
}

/**
 * Throws an error whose message is for the user.
 * @param {string} fragment
 * @returns {Promise<{sample: string} | {text: string}>}
 */
export async function readFragment(fragment) {
  const parts = new URLSearchParams(fragment.slice(1));
  const [version, sample, program] = ["v", "example", "program"].map((name) => parts.get(name));
  if (version && version !== VERSION) {
    throw new Error(`This link is of version ${version.slice(0, 10)}, and this playground reads version ${VERSION}.`);
  }
  if (version && sample) return { sample };
  if (!version || !program) throw new Error("This link holds no program.");
  try {
    return { text: new TextDecoder().decode(await unpack(fromBase64(program), MOST_MEGABYTES << 20)) };
  } catch (cause) {
    const [tooLarge, damaged] = [`holds a program of over ${MOST_MEGABYTES} MB`, "is damaged, or has been cut short"];
    throw new Error(`This link ${cause instanceof RangeError ? tooLarge : damaged}.`, { cause });
  }
}
