// The live page, used as a person uses it.

import assert from "node:assert/strict";
import { renameSync, writeFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { assertNear, eventually, example, launch, visit } from "./harness.js";

const THERMOMETER = `var celsius = 20
var fahrenheit
var frosty = false
always fahrenheit == celsius * 1.8 + 32
always -40 <= celsius <= 100
always if frosty { celsius <= 0 }
`;

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

test("dragging a corner moves the midpoints, which stay a parallelogram", () =>
  visit(browser, example("quadrilateral"), async (user) => {
    await user.drag([500, 290], [420, 220]);
    await eventually(async () => assertNear((await user.points())[2], [420, 220]));
    const [p, q, r, s] = (await user.points()).slice(4);
    assertNear(q, [390, 115]);
    assertNear([p[0] + r[0], p[1] + r[1]], [q[0] + s[0], q[1] + s[1]]);
    await user.page.locator('.row.changed[data-path="midpoints"]').waitFor();
  }));

test("a drag stops at a bound", () =>
  visit(browser, example("thermometers"), async (user) => {
    const [knob] = await user.points();
    await user.drag(knob, [knob[0] + 30, -40]);
    await user.shows({ celsius: "100", fahrenheit: "212", kelvin: "373.15" });
    assert.equal(await user.page.locator(".problem").count(), 0);
  }));

test("a rectangle is moved by its inside and resized by its corner", () =>
  visit(browser, 'import Rect from "std/geometry"\nlet box = Rect(0, 0, 200, 100)\nshow(box)', async (user) => {
    const drawn = () =>
      user.page
        .locator("#shapes rect:not(.reach)")
        .evaluate((rect) => ["x", "y", "width", "height"].map((name) => Number(rect.getAttribute(name))));
    await user.drag([100, 50], [120, 80]);
    await eventually(async () => assertNear(await drawn(), [20, 30, 200, 100]));
    await user.drag([20, 30], [-30, 0]);
    await eventually(async () => assertNear(await drawn(), [-30, 0, 250, 130]));
  }));

test("clicking a point explains it", () =>
  visit(browser, example("quadrilateral"), async (user) => {
    await user.page.mouse.click(...(await user.onScreen((await user.points())[6])));
    await user.page.locator('.row.selected[data-path="midpoints[2].x"]').waitFor();
    assert.match(await user.page.locator("#selection").innerText(), /midpoints\[2\]\.x is 305, set by/);
  }));

test("an edit works in either direction, and marks what changed", () =>
  visit(browser, THERMOMETER, async (user) => {
    await user.type("fahrenheit", "212");
    await user.shows({ celsius: "100" });
    await user.type("celsius", "10");
    await user.shows({ fahrenheit: "50" });
    assert.deepEqual(await user.page.locator(".row.changed .name").allInnerTexts(), ["celsius", "fahrenheit"]);
    assert.deepEqual(await user.page.locator("#selection mark").allInnerTexts(), [
      "fahrenheit == celsius * 1.8 + 32",
      "-40 <= celsius <= 100",
    ]);
  }));

test("a slider runs between the bounds, and follows them", () =>
  visit(browser, THERMOMETER, async (user) => {
    const slider = user.row("fahrenheit").getByRole("slider");
    await slider.press("End");
    await user.shows({ celsius: "100", fahrenheit: "212" });
    await user.field("frosty").click();
    await user.shows({ celsius: "0" });
    await eventually(async () => assert.equal(Number(await slider.getAttribute("max")), 32));
  }));

test("a refused edit shows the conflict in the source, and changes nothing", () =>
  visit(browser, THERMOMETER, async (user) => {
    await user.type("fahrenheit", "500");
    const problem = user.page.locator(".problem");
    assert.match(await problem.innerText(), /conflict\s*fahrenheit cannot be 500/);
    assert.deepEqual(await problem.locator(".where").allInnerTexts(), ["main.hf:4", "main.hf:5"]);
    await user.shows({ celsius: "20", fahrenheit: "68" });
    await problem.getByLabel("Dismiss").click();
    await problem.waitFor({ state: "detached" });
  }));

test("saving reloads, and an error keeps the last good picture", () => {
  const source = (x) => `import Point from "std/geometry"\nvar x = ${x}\nshow(Point(0, 0), Point(x, 100))\n`;
  return visit(browser, source(100), async (user) => {
    writeFileSync(user.file, source(200));
    await user.shows({ x: "200" });

    writeFileSync(user.file, source("widht"));
    assert.equal(await user.page.locator(".problem mark").innerText(), "widht");
    assert.deepEqual((await user.points())[1], [200, 100]);

    writeFileSync(`${user.file}.new`, source(300));
    renameSync(`${user.file}.new`, user.file);
    await user.shows({ x: "300" });
    assert.deepEqual((await user.points())[1], [300, 100]);
    assert.equal(await user.page.locator(".problem").count(), 0);
  });
});

test("play moves a linkage, and pause stops it", () =>
  visit(browser, example("moving_linkage"), async (user) => {
    const [start, clock] = [await user.points(), user.page.locator("#time")];
    await user.page.getByRole("button", { name: "Play" }).click();
    await eventually(async () => assert.notDeepEqual(await user.points(), start));
    await user.page.getByRole("button", { name: "Pause" }).click();
    await user.page.getByRole("button", { name: "Play" }).waitFor();
    const paused = await clock.innerText();
    await user.type("speed", "2");
    await user.page.locator('.row.changed[data-path="speed"]').waitFor();
    assert.equal(await clock.innerText(), paused);
  }));

test("a script's text stays text", () => {
  const text = "<b id='made'>bold</b> & </text>";
  const source = `import Text from "std/geometry"\nvar note = "${text}"\nprint(note)\nshow(Text(note))`;
  return visit(browser, source, async (user) => {
    await user.row("note").locator(".name").click();
    await user.page.locator("#selection pre").waitFor();
    assert.equal(await user.page.locator("#shapes text").textContent(), text);
    assert.equal((await user.page.locator("#output").innerText()).trim(), text);
    assert.equal(await user.page.locator("#made").count(), 0);
  });
});

test("a warning is shown with its line, until the file is mended", () =>
  visit(browser, "var x = 1\nx == 2\nvar y = 0", async (user) => {
    assert.equal(await user.page.locator("#warnings mark").innerText(), "x == 2");
    writeFileSync(user.file, "var x = 1\nalways x == 2");
    await user.shows({ x: "2" });
    await user.page.locator("#warned").waitFor({ state: "hidden" });
  }));
