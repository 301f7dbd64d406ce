// Opens the page of `holdfast serve`, or the playground, in headless Chromium.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = join(import.meta.dirname, "..", "..");
export const HOLDFAST = process.env.HOLDFAST ?? join(ROOT, "target", "debug", "holdfast");
export const PLAYGROUND = pathToFileURL(join(ROOT, "web", "dist", "playground.html")).href;
/** Only there to end a test that hangs. */
const PATIENCE_MILLISECONDS = 30_000;

/** @returns {Promise<import("playwright-core").Browser>} */
export function launch() {
  const folders = process.env.PATH.split(delimiter);
  const found = folders.flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? found.find(existsSync);
  assert.ok(executablePath, "put chromium on the PATH, or name it in CHROMIUM");
  const args = ["gpu", "quic", "background-networking", "component-update", "sync"].map((it) => `--disable-${it}`);
  return chromium.launch({ executablePath, args });
}

/** @param {string} name */
export function example(name) {
  return readFileSync(join(ROOT, "examples", `${name}.hf`), "utf8");
}

/**
 * Runs `check` until it stops throwing.
 * @param {() => Promise<void>} check
 */
export async function eventually(check) {
  const deadline = Date.now() + PATIENCE_MILLISECONDS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(25);
    }
  }
}

/**
 * A list that gathers the page's errors, and its requests for anything else than is allowed.
 * @param {import("playwright-core").Page} page
 * @param {string[]} allowed The starts of addresses.
 */
export function complaintsOf(page, allowed) {
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("request", (request) => allowed.some((it) => request.url().startsWith(it)) || complaints.push(request.url()));
  return complaints;
}

/**
 * The pointer lands on a whole pixel of the screen.
 * @param {number[]} actual
 * @param {number[]} expected
 */
export function assertNear(actual, expected) {
  assert.ok(
    expected.every((it, index) => Math.abs(actual[index] - it) <= 2),
    `${actual} is not near ${expected}`,
  );
}

/**
 * Gives `use` the page of a script. It fails if the page logs an error, or asks for anything that is not the server's.
 * @param {import("playwright-core").Browser} browser
 * @param {string} source
 * @param {(visit: Visit) => Promise<void>} use
 */
export async function visit(browser, source, use) {
  const folder = mkdtempSync(join(tmpdir(), "holdfast-"));
  const file = join(folder, "main.hf");
  writeFileSync(file, source);
  const server = spawn(HOLDFAST, ["serve", "main.hf"], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 } });
  try {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    const [address] = await once(createInterface(server.stdout), "line", { signal });
    const complaints = complaintsOf(page, [address]);
    await page.goto(address);
    await page.locator(".row, .problem, #rows .quiet:visible").first().waitFor();
    await use(new Visit(page, file));
    assert.deepEqual(complaints, []);
  } finally {
    await page.close();
    server.kill();
    rmSync(folder, { recursive: true });
  }
}

export class Visit {
  /**
   * @param {import("playwright-core").Page} page
   * @param {string} [file] The script, under `holdfast serve`.
   */
  constructor(page, file) {
    this.page = page;
    this.file = file;
  }

  /** @param {string} path */
  row(path) {
    return this.page.locator(`.row[data-path=${JSON.stringify(path)}]`);
  }

  /** @param {string} path */
  field(path) {
    return this.row(path).locator("input.value");
  }

  /**
   * @param {string} path
   * @param {string} text
   */
  async type(path, text) {
    await this.field(path).fill(text);
    await this.field(path).press("Enter");
  }

  /**
   * Waits until the panel has these values.
   * @param {Record<string, string>} values
   */
  shows(values) {
    return eventually(async () => {
      const read = async (path) => [path, await this.field(path).inputValue()];
      assert.deepEqual(Object.fromEntries(await Promise.all(Object.keys(values).map(read))), values);
    });
  }

  /**
   * Where a spot of the drawing is on the screen.
   * @param {[number, number]} spot
   * @returns {Promise<[number, number]>}
   */
  onScreen(spot) {
    return this.page.evaluate(([x, y]) => {
      const point = new DOMPoint(x, y).matrixTransform(document.getElementById("canvas").getScreenCTM());
      return [point.x, point.y];
    }, spot);
  }

  /**
   * Drags between two spots of the drawing.
   * @param {[number, number]} from
   * @param {[number, number]} to
   */
  async drag(from, to) {
    const [start, end, { mouse }] = [await this.onScreen(from), await this.onScreen(to), this.page];
    await mouse.move(...start);
    await mouse.down();
    await mouse.move(...end, { steps: 10 });
    await mouse.up();
  }

  /**
   * The centre of each point that is drawn.
   * @returns {Promise<[number, number][]>}
   */
  points() {
    const centres = (circles) => circles.map((it) => ["cx", "cy"].map((name) => Number(it.getAttribute(name))));
    return this.page.locator("#shapes .point:not(.reach)").evaluateAll(centres);
  }
}
