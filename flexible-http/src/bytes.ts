const encoder = new TextEncoder();
/**
 * Where `Buffer` exists it is faster, and the bytes then have the methods that Node.js code
 * expects.
 */
const NodeBuffer = globalThis.Buffer as typeof Buffer | undefined;

export const NO_BYTES: Uint8Array = NodeBuffer?.alloc(0) ?? new Uint8Array(0);

export function toBytes(text: string): Uint8Array {
  return NodeBuffer ? NodeBuffer.from(text) : encoder.encode(text);
}

export function byteLength(text: string): number {
  return NodeBuffer ? NodeBuffer.byteLength(text) : encoder.encode(text).length;
}

export function joinBytes(chunks: readonly Uint8Array[], length: number): Uint8Array {
  if (NodeBuffer) return NodeBuffer.concat(chunks, length);
  const whole = new Uint8Array(length);
  let at = 0;
  for (const chunk of chunks) {
    whole.set(chunk, at);
    at += chunk.length;
  }
  return whole;
}

/** The bytes of an `ArrayBuffer` or of any view on one, without a copy. Else `undefined`. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  const isBuffer = Object.prototype.toString.call(value) === "[object ArrayBuffer]";
  return isBuffer ? new Uint8Array(value as ArrayBuffer) : undefined;
}
