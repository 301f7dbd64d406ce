// The menu of programs. It is a list of buttons, so that passing over an entry with the keys does not open it.

/** @import {Draft} from "./drafts.js" */
/** @import {Sample} from "./embedded.js" */
import { find, make } from "../../src/live/page/dom.js";
import { allDrafts } from "./drafts.js";
import { examples, tutorial } from "./embedded.js";

const LONGEST_TITLE = 80;

/** @typedef {{sample: Sample} | {draft: Draft} | {text: string}} Choice */

/** @param {(choice: Choice) => void} choose */
export function setUpMenu(choose) {
  const menu = find("menu", HTMLElement);

  /** @type {(title: string, detail: string, choice: Choice) => HTMLElement} */
  const entry = (title, detail, choice) => {
    const button = make("button", "", make("span", "", title), make("small", "", detail));
    button.addEventListener("click", () => {
      menu.hidePopover();
      choose(choice);
    });
    return button;
  };
  /** @param {Sample} sample */
  const sampleEntry = (sample) => entry(sample.title, "", { sample });
  /** @param {Draft} draft */
  const draftEntry = (draft) => {
    const when = new Date(draft.savedAt).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
    return entry(firstLine(draft.text), `${draft.name}, ${when}`, { draft });
  };
  /** @type {(title: string, entries: HTMLElement[]) => HTMLElement} */
  const section = (title, entries) => make("section", "", make("h2", "", title), make("div", "", ...entries));

  menu.addEventListener("beforetoggle", ({ newState }) => {
    if (newState !== "open") return;
    menu.replaceChildren(
      section("Tutorial", tutorial.map(sampleEntry)),
      section("Examples", examples.map(sampleEntry)),
      section("Yours", [entry("New program", "", { text: "" }), ...allDrafts().map(draftEntry)]),
    );
  });
  menu.addEventListener("toggle", ({ newState }) => newState === "open" && menu.querySelector("button")?.focus());
  menu.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const buttons = Array.from(menu.querySelectorAll("button"));
    buttons.at((buttons.findIndex((it) => it === event.target) + step) % buttons.length)?.focus();
  });
}

/** @param {string} text */
function firstLine(text) {
  return text.match(/[^\s/].*/)?.[0].slice(0, LONGEST_TITLE) ?? "Untitled";
}
