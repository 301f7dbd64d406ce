// Times the playground from the start of loading to its first picture, each time in a new browser. It is not a test.

import { PLAYGROUND, launch } from "./harness.js";

const RUNS = 5;

function notePicture() {
  window.firstPicture = new Promise((resolve) => {
    const observer = new MutationObserver(() => document.querySelector("#shapes > g") && resolve(performance.now()));
    observer.observe(document, { childList: true, subtree: true });
  });
}

const times = [];
while (times.length < RUNS) {
  const browser = await launch();
  const page = await browser.newPage();
  await page.addInitScript(notePicture);
  await page.goto(PLAYGROUND);
  times.push(Math.round(await page.evaluate(() => window.firstPicture)));
  await browser.close();
}
times.sort((a, b) => a - b);
console.log(`first picture after ${times[RUNS >> 1]} ms (the median of ${times.join(", ")})`);
