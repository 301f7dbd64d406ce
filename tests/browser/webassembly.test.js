// Every program of the tests, the examples and the manual does the same in the playground's worker as in the command.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { text as readAll } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { HOLDFAST, PLAYGROUND, ROOT, launch } from "./harness.js";

/** Only there to end a program that hangs. */
const TIMEOUT_MILLISECONDS = 180_000;
/** The command's name for a script on its standard input, which some programs print. */
const NAME = "<stdin>";
const NUMBER = /(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/;
const IMPORTS_A_FILE = /^import .* from "(?!std\/)/m;

/** @typedef {{output: string, error: string | null, svg: string | null}} Outcome */

let browser, page, folder;
const counts = { identical: 0, "equal but for rounding": 0, "refused their files": 0 };

before(async () => {
  folder = mkdtempSync(join(tmpdir(), "holdfast-"));
  browser = await launch();
  page = await browser.newPage();
  await page.goto(PLAYGROUND);
  await page.evaluate(async () => {
    const { worker, module } = JSON.parse(document.getElementById("embedded").text);
    const packed = new Blob([Uint8Array.fromBase64(module, { alphabet: "base64url" })]);
    const bytes = await new Response(packed.stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
    const [compiled, address] = [await WebAssembly.compile(bytes), URL.createObjectURL(new Blob([worker]))];
    window.imports = WebAssembly.Module.imports(compiled).map(({ name }) => name);
    window.startWorker = () => {
      window.worker?.terminate();
      window.worker = new Worker(address);
      window.worker.postMessage(compiled);
    };
    window.startWorker();
  });
});

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
  console.log(counts);
});

/** @returns {{title: string, text: string}[]} */
function programs() {
  const within = (top) => readdirSync(join(ROOT, top), { recursive: true }).map((name) => join(top, name));
  return ["README.md", ...["tests/programs", "examples", "docs"].flatMap(within)].sort().flatMap((path) => {
    const read = () => readFileSync(join(ROOT, path), "utf8");
    if (path.endsWith(".hf") && !basename(path).startsWith("_")) return [{ title: path, text: read() }];
    const blocks = path.endsWith(".md") ? Array.from(read().matchAll(/^ *```holdfast\n(.*?)^ *```/gms)) : [];
    return blocks.map(([, text], index) => ({ title: `${path}, block ${index + 1}`, text }));
  });
}

/** Gives the worker's reply, with what was printed on the way. */
function ask(command) {
  const exchange = (command) =>
    new Promise((resolve) => {
      let output = "";
      window.worker.onmessage = ({ data }) => {
        if (data.type === "crashed") window.startWorker();
        if (data.type === "printed") output += data.text;
        else resolve({ ...data, output });
      };
      window.worker.postMessage(command);
    });
  return page.evaluate(exchange, command);
}

/** @returns {Promise<Outcome>} */
async function inTheBrowser(text) {
  const { type, reason, update, output } = await ask({ type: "run", name: NAME, text, is_new: true });
  assert.equal(type, "changed", reason);
  const svg = update.area && (await ask({ type: "draw" })).svg.Ok;
  return { output, error: update.faults[0]?.message.split("\n")[0] ?? null, svg };
}

/** @returns {Promise<Outcome>} */
async function natively(text) {
  const picture = join(folder, "picture.svg");
  const command = spawn(HOLDFAST, ["run", "-", "--quiet", "--svg", picture], { cwd: folder });
  command.stdin.end(text);
  const ends = [readAll(command.stdout), readAll(command.stderr), once(command, "close")];
  const [output, report, [status]] = await Promise.all(ends);
  if (status === 0) return { output, error: null, svg: readFileSync(picture, "utf8") };
  const [, error] = report.match(/^error(?:\[.*?\])?: (.*)/m);
  return { output, error: error.startsWith("the script shows no shapes") ? null : error, svg: null };
}

/**
 * The text, with each number that is within rounding of the model's replaced by that. `sin`, `exp` and the like come
 * from another library in WebAssembly, and may differ in their last bit.
 * @param {string | null} text
 * @param {string | null} model
 * @param {(size: number) => number} tolerance
 */
function roundedLike(text, model, tolerance) {
  const wanted = model?.split(NUMBER) ?? [];
  const isClose = (a, b) => Math.abs(a - b) <= tolerance(Math.abs(b));
  const parts = text?.split(NUMBER).map((part, at) => (at % 2 && isClose(+part, +wanted[at]) ? wanted[at] : part));
  return parts?.join("") ?? null;
}

test("the module imports nothing that reaches outside its worker", async () => {
  const imports = await page.evaluate(() => window.imports.sort());
  assert.deepEqual(imports, ["has_stack_room", "milliseconds", "panicked", "print", "reply"]);
});

for (const { title, text } of programs()) {
  test(title, { timeout: TIMEOUT_MILLISECONDS }, async (context) => {
    if (IMPORTS_A_FILE.test(text)) {
      assert.match((await inTheBrowser(text)).error, /no access to files/);
      return void counts["refused their files"]++;
    }
    const [actual, expected] = await Promise.all([inTheBrowser(text), natively(text)]);
    // As in `tests/programs.rs`, and to the last digit of a picture.
    const [inText, inPicture] = [(size) => 1e-8 * Math.max(1, size), () => 0.011];
    const output = roundedLike(actual.output, expected.output, inText);
    const error = roundedLike(actual.error, expected.error, inText);
    assert.deepEqual({ output, error, svg: roundedLike(actual.svg, expected.svg, inPicture) }, expected);
    const isIdentical = JSON.stringify(actual) === JSON.stringify(expected);
    if (!isIdentical) context.diagnostic(`${title} differs by rounding`);
    counts[isIdentical ? "identical" : "equal but for rounding"]++;
  });
}
