// Bytes as short text: zlib, whose checksum shows up a link that was cut short, and base64 for URLs.

/** @param {string} text */
export async function pack(text) {
  const packed = new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"));
  return new Uint8Array(await new Response(packed).arrayBuffer());
}

/**
 * Throws a RangeError if there is too much, and another error if the bytes are damaged.
 * @param {Uint8Array<ArrayBuffer>} bytes
 * @param {number} mostBytes
 */
export async function unpack(bytes, mostBytes) {
  let length = 0;
  const guard = new TransformStream({
    transform(chunk, controller) {
      length += chunk.length;
      if (length > mostBytes) throw new RangeError("too large");
      controller.enqueue(chunk);
    },
  });
  const unpacked = new Response(bytes).body?.pipeThrough(new DecompressionStream("deflate")).pipeThrough(guard);
  // A response hides the error of its stream behind one of its own.
  return new Response(unpacked).arrayBuffer().catch((cause) => {
    throw length > mostBytes ? new RangeError("too large", { cause }) : cause;
  });
}

/** @param {Uint8Array} bytes */
export function toBase64(bytes) {
  const binary = Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  return btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/**
 * @param {string} text
 * @returns {Uint8Array<ArrayBuffer>}
 */
export function fromBase64(text) {
  // Much quicker, where the browser has it.
  const builtIn = Reflect.get(Uint8Array, "fromBase64");
  if (builtIn) return builtIn(text, { alphabet: "base64url" });
  const binary = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
