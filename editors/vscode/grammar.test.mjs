// Runs the grammar in VS Code's own tokenizer.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

await oniguruma.loadWASM(readFileSync("node_modules/vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(readFileSync("holdfast.tmLanguage.json", "utf8")),
});
const grammar = await registry.loadGrammar("source.holdfast");

/**
 * The stretches of a line whose innermost scope starts with `scope`.
 * @param {string} line
 * @param {string} scope
 * @returns {string[]}
 */
function stretches(line, scope) {
  const tokens = grammar.tokenizeLine(line, textmate.INITIAL).tokens;
  return tokens.filter((it) => it.scopes.at(-1).startsWith(scope)).map((it) => line.slice(it.startIndex, it.endIndex));
}

test("a word that is also a name is a keyword only in its place", () => {
  assert.deepEqual(stretches("always weak weak == a.if + weight weight 2", "keyword.other"), ["weak", "weight"]);
  assert.deepEqual(stretches("input rate = input + 1", "storage"), ["input"]);
  assert.deepEqual(stretches("solve for x { solve(x.for) }", "keyword.control"), ["solve", "for"]);
});

test("a range is not a fraction or a member", () => {
  assert.deepEqual(stretches("1..2.5e-3", "constant.numeric"), ["1", "2.5e-3"]);
  assert.deepEqual(stretches("0..len(xs)", "support.function"), ["len"]);
});

test("an interpolation holds code, strings and a format", () => {
  const line = 'print("a\\{ {f(x: "{1}"):>8,.2} b") // c';
  assert.deepEqual(stretches(line, "constant"), ["\\{", "1", ":>8,.2"]);
  assert.deepEqual(stretches(line, "comment"), ["// c"]);
});

test("no example leaves anything open or has an invalid part", () => {
  const names = readdirSync("../../examples").filter((name) => name.endsWith(".hf"));
  assert.ok(names.length > 20);
  for (const name of names) {
    let stack = textmate.INITIAL;
    for (const line of readFileSync(`../../examples/${name}`, "utf8").split("\n")) {
      const { tokens, ruleStack } = grammar.tokenizeLine(line, stack);
      assert.ok(!tokens.some((token) => token.scopes.at(-1).startsWith("invalid")), `${name}: ${line}`);
      stack = ruleStack;
    }
    assert.equal(stack.depth, 1, name);
  }
});
