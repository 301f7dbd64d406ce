// A line under the header, for what concerns the page and not the program.

import { find } from "../../src/live/page/dom.js";

const [notice, words] = [find("notice", HTMLElement), find("notice-text", HTMLElement)];

/** @param {string} text Nothing puts the line away. */
export function notify(text) {
  notice.hidden = text === "";
  words.textContent = text;
}

/** @param {unknown} error */
export function notifyOf(error) {
  notify(error instanceof Error ? error.message : String(error));
}

find("notice-dismiss", HTMLButtonElement).addEventListener("click", () => notify(""));
