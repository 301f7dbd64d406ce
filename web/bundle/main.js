// Puts the playground in one file: `node main.js MODULE.wasm OUT.html`.

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { licences } from "./licences.js";
import { examples, tutorial } from "./samples.js";

const ROOT = join(import.meta.dirname, "..", "..");
const PAGE = join(ROOT, "web", "page");
const [modulePath, outPath] = process.argv.slice(2);

/** @param {string} name */
function bundle(name) {
  const entryPoints = [join(PAGE, name)];
  const { outputFiles, metafile } = buildSync({
    entryPoints,
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
  });
  return { text: outputFiles[0].text, files: Object.keys(metafile.inputs) };
}

/**
 * A part of the page that `holdfast serve` has.
 * @param {RegExp} pattern
 */
function shared(pattern) {
  const found = readFileSync(join(ROOT, "src", "live", "page", "index.html"), "utf8").match(pattern);
  if (!found) throw new Error(`the live page has nothing like ${pattern}`);
  return found[0];
}

const script = bundle("main.js");
const embedded = {
  tutorial: tutorial(ROOT),
  examples: examples(ROOT),
  worker: bundle("worker.js").text,
  module: deflateSync(readFileSync(modulePath), { level: 9 }).toString("base64url"),
};
// No script but this one runs, and nothing is fetched. The workers inherit the policy. CodeMirror writes its own styles.
const policy = [
  "default-src 'none'",
  `script-src 'sha256-${createHash("sha256").update(script.text).digest("base64")}' 'wasm-unsafe-eval'`,
  "worker-src blob:",
  "style-src 'unsafe-inline'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
];
/** @type {Record<string, string>} */
const parts = {
  policy: `<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}" />`,
  icon: shared(/<link\s+rel="icon".*?\n\s*\/>/s),
  style: `<style>${bundle("playground.css").text}</style>`,
  main: shared(/<main>.*<\/main>/s),
  scripts: [
    `<script id="embedded" type="application/json">${JSON.stringify(embedded).replaceAll("<", "\\u003c")}</script>`,
    `<script>${script.text}</script>`,
    `<!--\n${licences(script.files)}-->`,
  ].join("\n"),
};
const html = readFileSync(join(PAGE, "playground.html"), "utf8").replace(/<!-- (\w+) -->/g, (_, name) => parts[name]);

mkdirSync(dirname(outPath), { recursive: true });
writeFileSync(outPath, html);
const megabytes = (/** @type {Buffer} */ bytes) => `${(bytes.length / 1e6).toFixed(2)} MB`;
console.log(`${outPath}: ${megabytes(Buffer.from(html))}, or ${megabytes(gzipSync(html))} with gzip`);
