// The playground: joins the editor, the runner and the view that it shares with `holdfast serve`.

/** @import {Update} from "../../src/live/page/protocol.js" */
import { find, make, setText } from "../../src/live/page/dom.js";
import { View } from "../../src/live/page/view.js";
import { Editor } from "./editor.js";
import { compileModule } from "./embedded.js";
import { marksFor } from "./marks.js";
import { setUpMenu } from "./menu.js";
import { notify, notifyOf } from "./notice.js";
import { Program } from "./program.js";
import { Runner } from "./runner.js";

/** The program runs when typing has paused for this long. */
const PAUSE_MILLISECONDS = 500;

/** @param {WebAssembly.Module} module */
function start(module) {
  const runner = new Runner(module, { show, drawn });
  const view = new View((request) => runner.send(request));
  const editor = new Editor(find("editor", HTMLElement), module, edited);
  const program = new Program(opened);
  const stop = find("stop", HTMLButtonElement);
  let [pause, marked] = [0, ""];

  /** @param {string} text */
  function opened(text) {
    editor.open(text);
    setText(find("file", HTMLElement), program.name);
    view.startAfresh();
    run(true);
  }

  function edited() {
    program.save(editor.text);
    clearTimeout(pause);
    pause = setTimeout(run, PAUSE_MILLISECONDS);
  }

  function run(isNew = false) {
    clearTimeout(pause);
    marked = "";
    runner.run(program.name, editor.text, isNew);
  }

  /**
   * @param {Update} update
   * @param {string} text
   */
  function show(update, text) {
    view.receive(update);
    stop.ariaDisabled = String(!update.is_loading);
    const problems = JSON.stringify(update.is_loading || [update.faults, update.refusal, update.warnings]);
    if (problems === marked || !(update.is_loading || text === editor.text)) return;
    marked = problems;
    editor.mark(update.is_loading ? [] : marksFor(update, text));
  }

  /** @param {{Ok: string} | {Err: string}} svg */
  function drawn(svg) {
    if ("Err" in svg) return notify(`The picture cannot be saved: ${svg.Err}.`);
    const href = URL.createObjectURL(new Blob([svg.Ok], { type: "image/svg+xml" }));
    Object.assign(make("a", ""), { href, download: program.name.replace(/\.hf$/, ".svg") }).click();
  }

  async function share() {
    const link = await program.share(editor.text);
    try {
      await navigator.clipboard.writeText(link);
      notify("A link to this program has been copied. It is also in the address bar.");
    } catch {
      notify("A link to this program is now in the address bar.");
    }
  }

  setUpMenu((choice) => program.choose(choice));
  find("run", HTMLButtonElement).addEventListener("click", () => run());
  stop.addEventListener("click", () => stop.ariaDisabled === "false" && runner.stop());
  find("share", HTMLButtonElement).addEventListener("click", () => share().catch(notifyOf));
  find("save", HTMLButtonElement).addEventListener("click", () => runner.draw());
  addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    run();
  });
  addEventListener("popstate", () => program.openFromAddress());
  return program.openFromAddress();
}

// Here the problems stand under the source that they are about.
find("workspace", HTMLElement).append(find("problems", HTMLElement));
compileModule()
  .then(start)
  .catch((error) => notify(`This browser cannot run the playground: ${error}`));
