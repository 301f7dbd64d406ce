// Holdfast counts a text in bytes of UTF-8, and the editor in units of UTF-16.

/**
 * Gives the function from the one count to the other.
 * @param {string} text
 * @returns {(bytes: number) => number}
 */
export function offsetsIn(text) {
  const bytes = new TextEncoder().encode(text);
  const offsets = new Uint32Array(bytes.length + 1);
  bytes.forEach((byte, index) => {
    const units = byte >= 0xf0 ? 2 : (byte & 0xc0) === 0x80 ? 0 : 1;
    offsets[index + 1] = offsets[index] + units;
  });
  return (count) => offsets[count] ?? text.length;
}
