// What `../bundle` has put in the page beside its code.

import { find } from "../../src/live/page/dom.js";
import { fromBase64, unpack } from "./packing.js";

/** @typedef {{id: string, title: string, name: string, text: string}} Sample */

/** @type {{tutorial: Sample[], examples: Sample[], worker: string, module: string}} */
const { tutorial, examples, worker, module } = JSON.parse(find("embedded", HTMLScriptElement).text);

export { tutorial, examples };

export const workerAddress = URL.createObjectURL(new Blob([worker], { type: "text/javascript" }));

export async function compileModule() {
  return WebAssembly.compile(await unpack(fromBase64(module), Infinity));
}
