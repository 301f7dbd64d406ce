// The widths that `Text` gives, against those that the browser draws.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launch, visit } from "./harness.js";

const LINES = [
  "WWWW",
  "iiii",
  "AVATAR To Ty",
  "1111 11.1%",
  "The quick brown fox jumps over the lazy dog",
  "Payment (per month): $1,798.65",
  "Ærøskøbing, Straße, déjà vu, zażółć",
  "office affluent fjord",
];
const SCRIPT = `import Point, Text from "std/geometry"
for size in [11, 14, 32] {
  for bold in [false, true] {
    for line in ${JSON.stringify(LINES)} {
      let text = Text(line, Point(0, 5 * size), size, bold: bold)
      show(text)
      print(text.width())
    }
  }
}
`;

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

test("Latin text is within 1% of its measured width", () =>
  visit(browser, SCRIPT, async ({ page }) => {
    const measured = (await page.locator("#output").textContent()).trim().split("\n").map(Number);
    const drawn = await page.$$eval("#shapes text", (all) => all.map((text) => text.getComputedTextLength()));
    assert.equal(drawn.length, 6 * LINES.length);
    drawn.forEach((width, index) => {
      const message = `${LINES[index % LINES.length]} is ${width} wide, not ${measured[index]}`;
      assert.ok(Math.abs(measured[index] / width - 1) <= 0.01, message);
    });
  }));
