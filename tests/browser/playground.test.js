// The playground, opened from the disk with no network, and used as a person uses it.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, before, test } from "node:test";
import { deflateSync, gzipSync } from "node:zlib";
import { PLAYGROUND, Visit, assertNear, complaintsOf, eventually, example, launch } from "./harness.js";

const DOT = `import Dot from "std/geometry"
let dot = Dot(100, 50)
always dot.x <= 150
show(dot, Dot(0, 0), Dot(200, 100))
`;

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

/** Made here and not by the page, so that links of this version must go on working. */
const linkTo = (text) => `#v=1&program=${deflateSync(text).toString("base64url")}`;

class Player extends Visit {
  editor = this.page.getByRole("textbox", { name: "The program" });

  button(name) {
    return this.page.getByRole("button", { name, exact: true });
  }

  async write(text) {
    await this.editor.press("ControlOrMeta+a");
    await this.page.keyboard.insertText(text);
  }

  async choose(name) {
    await this.button("Examples").click();
    await this.page.locator("#menu").getByRole("button", { name }).click();
  }

  /** Waits until these elements have this text, together. */
  reads(selector, pattern) {
    return eventually(async () =>
      assert.match((await this.page.locator(selector).allTextContents()).join("\n"), pattern),
    );
  }
}

/** Gives `use` the playground in a browser with nothing stored. It fails on any error or request. */
async function play(fragment, use, { address = PLAYGROUND, ...options } = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 760 }, offline: true, ...options });
  try {
    const page = await context.newPage();
    const complaints = complaintsOf(page, [address, "blob:"]);
    await page.goto(address + fragment);
    await use(new Player(page));
    assert.deepEqual(complaints, []);
  } finally {
    await context.close();
  }
}

test("it is under 3 MB compressed", () => assert.ok(gzipSync(readFileSync(new URL(PLAYGROUND))).length < 3e6));

test("it opens with an example that has run, and whose slider works", () =>
  play("", async (user) => {
    await user.row("celsius").getByRole("slider").press("End");
    await user.shows({ celsius: "100", fahrenheit: "212" });
    await user.reads("#selection", /Select a variable/);
    await user.row("kelvin").locator(".name").click();
    await user.reads("#selection", /kelvin is 373.15, set /);
  }));

test("it works from a static host", async () => {
  const html = readFileSync(new URL(PLAYGROUND));
  const host = createServer((_, response) => response.setHeader("Content-Type", "text/html").end(html));
  await once(host.listen(0, "127.0.0.1"), "listening");
  const options = { address: `http://127.0.0.1:${host.address().port}/`, offline: false };
  await play(linkTo("print(6 * 7)"), (user) => user.reads("#output", /^42\n$/), options).finally(() => host.close());
});

test("an error is marked where it is, keeps the last values, and goes when it is mended", () =>
  play(linkTo("var width = 3"), async (user) => {
    await user.shows({ width: "3" });
    await user.write('var width = 4 // é😀\nprint("ü😀", widht)');
    await user.reads(".cm-lintRange-error", /^widht$/);
    await user.reads("#problems", /did you mean `?width/);
    await user.shows({ width: "3" });

    for (const key of ["ArrowLeft", "Backspace", "Backspace", "t", "h"]) await user.editor.press(key);
    await user.reads("#output", /^ü😀 4\n$/);
    await user.shows({ width: "4" });
    assert.equal(await user.page.locator(".problem, .cm-lintRange").count(), 0);
  }));

test("the text is coloured as the compiler reads it", () =>
  play(linkTo('var weak = "é" // note\nalways weak weak == "😀"'), async (user) => {
    await user.reads(".code-keyword", /^var\nalways\nweak$/);
    await user.reads(".code-comment", /^\/\/ note$/);
  }));

test("typing closes brackets and indents", () =>
  play(linkTo(""), async (user) => {
    await user.editor.pressSequentially("if true {\nif true {\nprint(1)\nprint(2)");
    await user.reads(".cm-line", /^if true {\n {2}if true {\n {4}print\(1\)\n {4}print\(2\)\n {2}}\n}$/);
  }));

test("a refused edit marks the constraints that clash, and a warning its line", () =>
  play(linkTo("var x = 1\nalways x <= 5\nx == 2\nvar y = 0"), async (user) => {
    await user.reads(".cm-lintRange-warning", /^x\s*==\s*2$/);
    await user.type("x", "9");
    await user.reads(".cm-lintRange-error", /^x\s*<=\s*5$/);
    await user.shows({ x: "1" });
  }));

test("a drag moves what is tied to it, and the picture is saved as it then is", () =>
  play(linkTo(example("quadrilateral")), async (user) => {
    await user.row("midpoints").waitFor();
    await user.drag([500, 290], [420, 220]);
    await eventually(async () => assertNear((await user.points())[2], [420, 220]));
    const points = await user.points();
    assertNear(points[5], [390, 115]);

    const [download] = await Promise.all([user.page.waitForEvent("download"), user.button("Save SVG").click()]);
    const svg = readFileSync(await download.path(), "utf8");
    assert.ok(svg.startsWith("<svg xmlns") && svg.includes(`cx="${points[2][0]}" cy="${points[2][1]}"`), svg);
  }));

test("play moves a linkage, and pause stops it", () =>
  play("#v=1&example=moving_linkage", async (user) => {
    await user.button("Play").waitFor();
    const start = await user.points();
    await user.button("Play").click();
    await eventually(async () => assert.notDeepEqual(await user.points(), start));
    await user.button("Pause").click();
    await user.button("Play").waitFor();
  }));

test("an endless loop shows its output, and is ended by Stop or by a newer text", () =>
  play(linkTo('print("one")\nprint("two")\nwhile true { }'), async (user) => {
    await user.reads("#output", /^one\ntwo\n$/);
    await user.button("Stop").click();
    await user.reads("#problems", /stopped/);
    await user.reads("#output", /^one\ntwo\n$/);
    await eventually(async () => assert.equal(user.page.workers().length, 1, "only the highlighter is left"));

    await user.write("var n = 0\nwhile true { n += 1; print(n) }");
    await user.reads("#output", /^… \(earlier output is left out\)\n\d+\n/);
    await user.write("var done = 1");
    await user.shows({ done: "1" });
  }));

test("a handler that never ends can be stopped too", () =>
  play(linkTo("var x = 1\nwhen x > 5 { while true { } }"), async (user) => {
    await user.type("x", "9");
    await user.button("Stop").click();
    await user.reads("#problems", /stopped/);
    await user.button("Run").click();
    await user.shows({ x: "1" });
  }));

test("a program can reach no file, and what it overdoes is an error", () =>
  play(linkTo(""), async (user) => {
    for (const [text, error] of [
      ['read_text("notes.txt")', /cannot read "notes.txt".*no access to files/],
      ['import a from "other.hf"', /other.hf.*no access to files/],
      ['let xs = []\nwhile true { xs.push("x" * 100_000) }', /memory limit of 256 MB/],
      ["fn f(x) = [x].map(f)\nf(1)", /nested too deeply/],
      ['import Dot from "std/geometry"\nshow([Dot(i, i) for i in 0..31_000])', /over 30000 shapes/],
    ]) {
      await user.write(text);
      await user.editor.press("ControlOrMeta+Enter");
      await user.reads("#problems", error);
    }
  }));

test("a reply too large for the page ends the worker, and the next text gets a new one", () => {
  // The name is in the path of each of the list's rows.
  const name = "a".repeat(150_000);
  return play(linkTo(`let ${name} = steps(0, 1, 200)`), async (user) => {
    await user.page.locator(".row .name").click();
    await user.reads("#problems", /too large for this page/);
    await user.write("print(1 + 1)");
    await user.reads("#output", /^2\n$/);
  });
});

test("a program's text stays text", () => {
  const text = "<b id='made'>bold</b> & </text></script>";
  const source = `import Text from "std/geometry"\nvar note = "${text}"\nprint(note)\nshow(Text(note))`;
  return play(linkTo(source), async (user) => {
    assert.equal(await user.page.locator("#shapes text").textContent(), text);
    assert.equal(await user.page.locator("#output").textContent(), `${text}\n`);
    assert.equal(await user.page.locator("#made").count(), 0);
  });
});

test("a shared link opens the same program in another browser", () =>
  play("", async (user) => {
    await user.write('print("grüß 😀")');
    await user.button("Share").click();
    await user.reads("#notice", /address bar/);
    await play(new URL(user.page.url()).hash, (other) => other.reads("#output", /^grüß 😀\n$/));
  }));

test("a link that cannot be read says why", () =>
  play("", async (user) => {
    for (const [fragment, reason] of [
      [linkTo(DOT).slice(0, -6), /cut short/],
      ["#v=2&program=abc", /of version 2/],
      ["#v=1&example=nothing", /no example called "nothing"/],
      [linkTo(" ".repeat(2e6)), /over 1 MB/],
      ["#top", /holds no program/],
    ]) {
      await user.page.goto(PLAYGROUND + fragment);
      await user.reads("#notice", reason);
    }
  }));

test("the text survives a reload, an example and a link", () =>
  play(linkTo("var linked = 1"), async (user) => {
    await user.write("var mine = 2");
    await user.shows({ mine: "2" });
    await user.page.reload();
    await user.shows({ mine: "2" });

    await user.choose("2. Asking backwards");
    await user.reads("#output", /^6 5 30\n$/);
    await user.reads(".cm-line", /\/\/ `solve for` finds the input/);
    await user.page.goBack();
    await user.shows({ mine: "2" });

    await user.page.goto(PLAYGROUND + linkTo("var theirs = 3"));
    await user.shows({ theirs: "3" });
    await user.write("var changed = 4");
    await user.choose("var mine = 2");
    await user.shows({ mine: "2" });
    await user.page.goto(PLAYGROUND);
    await user.choose("var changed = 4");
    await user.shows({ changed: "4" });
  }));

test("two tabs that edit one program keep both versions", () =>
  play("", async (user) => {
    await user.write("var first = 1");
    const other = new Player(await user.page.context().newPage());
    await other.page.goto(PLAYGROUND);
    await other.shows({ first: "1" });
    await other.write("var second = 2");
    await eventually(async () => assert.match(await user.page.evaluate(() => JSON.stringify(localStorage)), /second/));
    await user.write("var third = 3");
    await user.button("Examples").click();
    await user.reads("#menu section:last-child span", /^New program\nvar third = 3\nvar second = 2$/);
  }));

test("the keyboard alone chooses an example, leaves the editor and moves a shape", () =>
  play(linkTo(DOT), async (user) => {
    const press = async (...keys) => {
      for (const key of keys) await user.page.keyboard.press(key);
    };
    await user.row("dot").waitFor();
    await user.editor.focus();
    await press("Tab", "Space", "ArrowDown", "Shift+ArrowDown", ...Array(7).fill("ArrowRight"));
    await eventually(async () => assert.deepEqual((await user.points())[0], [150, 61]));
    await press("Enter");
    await user.reads("#selection", /dot.x is 150/);

    await user.button("Examples").press("Enter");
    await user.page.locator("#menu button:focus").waitFor();
    await press("ArrowDown", "ArrowDown", "Enter");
    await user.reads("#output", /^212\n10\n$/);
  }));

test("it fits a phone, and follows a dark theme", () =>
  play(
    linkTo(DOT),
    async (user) => {
      await user.row("dot").tap();
      await user.type("dot.y", "70");
      await eventually(async () => assert.deepEqual((await user.points())[0], [100, 70]));
      assert.equal(await user.page.evaluate(() => document.documentElement.scrollWidth), 360);
      const ground = await user.page.locator(".cm-editor").evaluate((it) => getComputedStyle(it).backgroundColor);
      assert.ok(Math.max(...ground.match(/\d+/g)) < 64, ground);
    },
    { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true, colorScheme: "dark" },
  ));
