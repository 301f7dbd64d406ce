// The inside of a worker. Its first message is the module, and each later one a command.

import { Machine } from "./machine.js";
import { withMore } from "./output.js";

/** So many prints are sent at once, since a loop that never ends may follow any of them. */
const PRINTS_IN_A_BURST = 500;
/** After that they are gathered, so that they cannot swamp the page. */
const MILLISECONDS_BETWEEN_BATCHES = 100;

/** @type {Machine | undefined} */
let machine;
let [unsent, prints, sentAt] = ["", 0, 0];

/** @param {string} text */
function print(text) {
  unsent = withMore(unsent, text);
  if (++prints <= PRINTS_IN_A_BURST || performance.now() - sentAt >= MILLISECONDS_BETWEEN_BATCHES) sendOutput();
}

function sendOutput() {
  if (unsent) postMessage({ type: "printed", text: unsent });
  [unsent, sentAt] = ["", performance.now()];
}

addEventListener("message", ({ data }) => {
  if (!machine) return void (machine = new Machine(data, print));
  prints = 0;
  const reply = machine.carryOut(data);
  sendOutput();
  postMessage(reply);
});
