// A job works on its buffers from other threads, while their owner may transfer them. docs/api.md has the outcomes.

import { type ExgError, invalid } from "../model/errors";
import { isFresh } from "../model/samples";
import { addon, load } from "./addon";

type Transfer = (this: ArrayBuffer, length?: number) => ArrayBuffer;
const TRANSFERS = ["transfer", "transferToFixedLength"] as const;
const builtIn = ArrayBuffer.prototype as Partial<Record<(typeof TRANSFERS)[number], Transfer>>;

/** Up to V8 12, a transfer to another length reallocates the very memory that is pinned. */
const REALLOCATES = builtIn.transfer !== undefined && Number.parseInt(process.versions.v8, 10) < 13;

interface Diversion {
  jobs: number;
  /** The buffer that took the memory over, which nobody else can reach. */
  keeper?: ArrayBuffer;
}
const diversions = new WeakMap<ArrayBuffer, Diversion>();

/** Until `restore`, this buffer's transfer methods hand out a copy and leave its memory with us. */
function divert(buffer: ArrayBuffer): Diversion {
  const diversion = diversions.get(buffer) ?? { jobs: 0 };
  if (diversion.jobs++ > 0) return diversion;
  diversions.set(buffer, diversion);
  for (const name of TRANSFERS) {
    const transfer = builtIn[name];
    if (!transfer) continue;
    const value: Transfer = function (length) {
      const copy = transfer.call(this.slice(0), length);
      diversion.keeper = transfer.call(this);
      return copy;
    };
    Reflect.defineProperty(buffer, name, { value, configurable: true, writable: true });
  }
  return diversion;
}

function restore(buffer: ArrayBuffer, diversion: Diversion): void {
  if (--diversion.jobs > 0) return;
  diversions.delete(buffer);
  for (const name of TRANSFERS) Reflect.deleteProperty(buffer, name);
}

const WASM_PAGE = 2 ** 16;

/**
 * From Node 24 on, a mark on WebAssembly's memory ends the process when that grows. Nothing names such a buffer, but a
 * transfer that must fail anyway, for its symbol, is refused for the buffer first.
 */
function isSafeToMark(buffer: ArrayBuffer): boolean {
  try {
    if (buffer.byteLength % WASM_PAGE === 0) structuredClone(Symbol(), { transfer: [buffer] });
  } catch (error) {
    return !(error as Error).message.includes("Cannot transfer");
  }
  return true;
}

/** Adds the buffers under `value` that could be taken away, which shared and empty ones can't. Gives its arrays' length. */
function findBuffers(value: unknown, found: Set<ArrayBuffer>): number {
  if (typeof value !== "object" || value === null) return 0;
  if (!ArrayBuffer.isView(value)) {
    let length = 0;
    for (const item of Object.values(value)) length += findBuffers(item, found);
    return length;
  }
  const { buffer } = value;
  if ((buffer as { resizable?: boolean }).resizable)
    throw invalid("A resizable ArrayBuffer could shrink while it is in use. Pass a copy: data.slice().");
  if (value.byteLength > 0 && buffer[Symbol.toStringTag] === "ArrayBuffer") found.add(buffer as ArrayBuffer);
  return (value as Uint8Array).length;
}

export function detachedError(): ExgError {
  return invalid(
    "A buffer was transferred or detached while this call was using it. Await the call first, or pass it a copy: data.slice().",
  );
}

/** Watches over the buffers of one job on the pool, until `end`. */
export class BufferGuard {
  /** The length of all its arrays together. */
  readonly samples: number;
  readonly #written = new Set<ArrayBuffer>();
  readonly #buffers = new Map<ArrayBuffer, Diversion | undefined>();
  readonly #isPinned: boolean;

  constructor(args: { out?: unknown }) {
    const { pinsBuffers } = addon();
    const all = new Set<ArrayBuffer>();
    this.samples = findBuffers(args, all);
    findBuffers(args.out, this.#written);
    this.#isPinned = pinsBuffers && !REALLOCATES;
    for (const buffer of all) {
      this.#buffers.set(buffer, this.#isPinned ? undefined : divert(buffer));
      // The mark is for ever, so a fresh result gets none. Nobody else can reach it yet.
      if (pinsBuffers || (this.#written.has(buffer) && isFresh(buffer)) || !isSafeToMark(buffer)) continue;
      // Not imported, since few hosts get here and it takes 3 ms to load.
      (load("node:worker_threads") as typeof import("node:worker_threads")).markAsUntransferable(buffer);
    }
  }

  /** Gives the call's error if its result went away, or may come from memory that did. */
  end(): ExgError | undefined {
    let isLost = false;
    for (const [buffer, diversion] of this.#buffers) {
      if (diversion) restore(buffer, diversion);
      const isIntact = this.#isPinned || diversion?.keeper !== undefined;
      isLost ||= buffer.byteLength === 0 && (this.#written.has(buffer) || !isIntact);
    }
    return isLost ? detachedError() : undefined;
  }
}
