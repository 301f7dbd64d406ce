// Which program is open. The page's address and history say so, and what the user types is saved as a draft.

/** @import {Draft} from "./drafts.js" */
/** @import {Choice} from "./menu.js" */
import { allDrafts, readDraft, saveDraft } from "./drafts.js";
import { examples, tutorial } from "./embedded.js";
import { fragmentForSample, fragmentForText, readFragment } from "./link.js";
import { notify, notifyOf } from "./notice.js";

const FIRST_EXAMPLE = "thermometers";
const UNNAMED = "main.hf";

export class Program {
  name = UNNAMED;
  /** @type {Draft | null} */
  #draft = null;
  #opened;

  /** @param {(text: string) => void} opened */
  constructor(opened) {
    this.#opened = opened;
  }

  /** Opens what the address or the history names, or else the user's latest program, or else an example. */
  async openFromAddress() {
    const own = readDraft(history.state?.draft);
    notify("");
    if (own) return this.#open({ draft: own });
    if (history.state?.draft === "") return this.#open({ text: "" });
    try {
      if (location.hash) return this.#open(await choiceIn(location.hash));
    } catch (error) {
      notifyOf(error);
    }
    const [draft] = allDrafts();
    this.#open(draft ? { draft } : { sample: examples.find(({ id }) => id === FIRST_EXAMPLE) ?? examples[0] });
  }

  /** @param {Choice} choice */
  choose(choice) {
    if ("sample" in choice) history.pushState(null, "", fragmentForSample(choice.sample.id));
    else history.pushState({ draft: "draft" in choice ? choice.draft.id : "" }, "", bareAddress());
    notify("");
    this.#open(choice);
  }

  /**
   * After an edit, no link in the address holds the text any more.
   * @param {string} text
   */
  save(text) {
    try {
      this.#draft = saveDraft(this.#draft, this.name, text);
    } catch {
      return notify("The browser will not store this text, so a reload would lose it. Share makes a link that has it.");
    }
    const draft = this.#draft?.id ?? "";
    if (location.hash || history.state?.draft !== draft) history.replaceState({ draft }, "", bareAddress());
  }

  /**
   * Puts the text in the page's address, and gives that.
   * @param {string} text
   */
  async share(text) {
    const fragment = await fragmentForText(text);
    history.replaceState(this.#draft?.text === text ? history.state : null, "", fragment);
    return location.href;
  }

  /** @param {Choice} choice */
  #open(choice) {
    this.#draft = "draft" in choice ? choice.draft : null;
    const { name, text } = "sample" in choice ? choice.sample : (this.#draft ?? { name: UNNAMED, text: "", ...choice });
    this.name = name;
    this.#opened(text);
  }
}

function bareAddress() {
  return location.href.split("#")[0];
}

/**
 * @param {string} fragment
 * @returns {Promise<Choice>}
 */
async function choiceIn(fragment) {
  const named = await readFragment(fragment);
  if ("text" in named) return named;
  const sample = [...tutorial, ...examples].find(({ id }) => id === named.sample);
  if (!sample) throw new Error(`This playground has no example called "${named.sample.slice(0, 40)}".`);
  return { sample };
}
