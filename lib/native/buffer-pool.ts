// Working memory for small calls. A new buffer for each would be cold, and would hasten V8's full collections.

const LARGEST_BYTES = 2 ** 20;
const MOST_KEPT = 8;
const UNIT_BYTES = 2 ** 16;
const kept: ArrayBuffer[] = [];

/** Buffers that one call has to itself. Nothing may use them after `end`, so they can't be part of a result. */
export class BufferPool {
  readonly #taken: ArrayBuffer[] = [];

  /** At least `bytes`, uninitialised; undefined if that is not small. */
  take(bytes: number): ArrayBuffer | undefined {
    if (bytes > LARGEST_BYTES) return undefined;
    const at = kept.findLastIndex(({ byteLength }) => byteLength >= bytes);
    const size = Math.ceil(bytes / UNIT_BYTES) * UNIT_BYTES;
    const buffer = at >= 0 ? kept.splice(at, 1)[0] : (Buffer.allocUnsafeSlow(size).buffer as ArrayBuffer);
    this.#taken.push(buffer);
    return buffer;
  }

  end(): void {
    while (this.#taken.length > 0) kept.push(this.#taken.pop() as ArrayBuffer);
    while (kept.length > MOST_KEPT) kept.shift();
  }
}
