// The user's own programs, in the browser's storage. Each has a key of its own, so two tabs never undo each other.

const PREFIX = "holdfast-draft-";
const VERSION = 1;

/** @typedef {{id: string, name: string, text: string, savedAt: number}} Draft */

/**
 * The latest first. Those of another version are left alone.
 * @returns {Draft[]}
 */
export function allDrafts() {
  try {
    const ids = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return ids.flatMap((id) => readDraft(id) ?? []).sort((a, b) => b.savedAt - a.savedAt);
  } catch {
    // The browser allows no storage, which the first save reports.
    return [];
  }
}

/**
 * @param {string} id
 * @returns {Draft | null}
 */
export function readDraft(id) {
  try {
    const { version, name, text, savedAt } = JSON.parse(localStorage.getItem(id) ?? "");
    return version === VERSION && typeof text === "string" ? { id, name: String(name), text, savedAt } : null;
  } catch {
    return null;
  }
}

/**
 * Throws if the browser refuses. An empty text deletes the draft.
 * @param {Draft | null} earlier What this tab last read or saved. If another has changed it since, both are kept.
 * @param {string} name
 * @param {string} text
 * @returns {Draft | null}
 */
export function saveDraft(earlier, name, text) {
  const isOwn = earlier && readDraft(earlier.id)?.text === earlier.text;
  const [id, savedAt] = [isOwn ? earlier.id : PREFIX + crypto.getRandomValues(new BigUint64Array(1)), Date.now()];
  if (!text.trim()) {
    localStorage.removeItem(id);
    return null;
  }
  localStorage.setItem(id, JSON.stringify({ version: VERSION, name, text, savedAt }));
  return { id, name, text, savedAt };
}
