// Working memory that outlives a call. A new buffer for each would be cold, and would hasten V8's full collections.

import { clearTimeout, setTimeout } from "node:timers";

const LARGEST_BYTES = 2 ** 20;
const MOST_KEPT = 8;
const UNIT_BYTES = 2 ** 16;
const kept: ArrayBuffer[] = [];

/** Larger buffers are kept as the native working memory is: up to this much, until no call has come for this long. */
const MOST_LARGE_BYTES = 2 ** 27;
const KEEP_LARGE_MS = 5000;
const large: ArrayBuffer[] = [];
let expiry: NodeJS.Timeout | undefined;

function dropLarge(): void {
  large.length = 0;
}

function keepLarge(buffers: readonly ArrayBuffer[]): void {
  large.push(...buffers.filter(({ byteLength }) => byteLength <= MOST_LARGE_BYTES));
  large.sort((a, b) => a.byteLength - b.byteLength);
  while (large.reduce((sum, { byteLength }) => sum + byteLength, 0) > MOST_LARGE_BYTES) large.shift();
  clearTimeout(expiry);
  expiry = setTimeout(dropLarge, KEEP_LARGE_MS).unref();
}

/** Buffers that one call has to itself. Nothing may use them after `end`, so they can't be part of a result. */
export class BufferPool {
  readonly #taken: ArrayBuffer[] = [];
  readonly #large = new Set<ArrayBuffer>();

  /** At least `bytes`, uninitialised; undefined if that is not small. */
  take(bytes: number): ArrayBuffer | undefined {
    if (bytes > LARGEST_BYTES) return undefined;
    const at = kept.findLastIndex(({ byteLength }) => byteLength >= bytes);
    const size = Math.ceil(bytes / UNIT_BYTES) * UNIT_BYTES;
    const buffer = at >= 0 ? kept.splice(at, 1)[0] : (Buffer.allocUnsafeSlow(size).buffer as ArrayBuffer);
    this.#taken.push(buffer);
    return buffer;
  }

  /** At least `bytes`, uninitialised, from `allocate` if no kept buffer fits. `outgrown` is let go. */
  takeLarge(bytes: number, allocate: () => ArrayBuffer, outgrown?: ArrayBuffer): ArrayBuffer {
    if (outgrown) this.#large.delete(outgrown);
    const at = large.findIndex(({ byteLength }) => byteLength >= bytes && byteLength <= 2 * bytes);
    // What is kept for another kind of call must not add to this one's peak.
    if (at < 0 && bytes > MOST_LARGE_BYTES / 8) dropLarge();
    const buffer = at >= 0 ? large.splice(at, 1)[0] : allocate();
    this.#large.add(buffer);
    return buffer;
  }

  end(): void {
    while (this.#taken.length > 0) kept.push(this.#taken.pop() as ArrayBuffer);
    while (kept.length > MOST_KEPT) kept.shift();
    if (this.#large.size > 0) keepLarge([...this.#large]);
    this.#large.clear();
  }
}
