// How much of a program's output is kept.

const MOST_CHARACTERS = 50_000;
const GAP = "… (earlier output is left out)\n";

/**
 * Adds to some output. Once there is too much, its start is dropped.
 * @param {string} earlier
 * @param {string} text
 */
export function withMore(earlier, text) {
  const all = earlier + text;
  if (all.length <= 2 * MOST_CHARACTERS) return all;
  const end = all.slice(-MOST_CHARACTERS);
  return GAP + end.slice(end.slice(0, -1).indexOf("\n") + 1);
}

/**
 * Adds a batch that `withMore` has gathered. If that has a gap, what came before it goes too.
 * @param {string} earlier
 * @param {string} batch
 */
export function withBatch(earlier, batch) {
  return batch.startsWith(GAP) ? batch : withMore(earlier, batch);
}
