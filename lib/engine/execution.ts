// What one run of a pipeline shares: its options, its working memory, its temporary files and its count of passes.

import type { Limits } from "../model/limits";
import type { CallOptions } from "../model/options";
import { addWarnings } from "../model/result-warnings";
import { allocateUnset } from "../model/samples";
import type { Stretch } from "../model/segments";
import type { Dtype, Samples, Warning } from "../model/types";
import { BufferPool } from "../native/buffer-pool";
import { type JobOptions, ON_JOB, stageOf } from "../native/jobs";
import type { Context } from "./contract";
import type { Block, Store } from "./rows/rows";
import type { Trace } from "./trace";
import { tuning } from "./tuning";

export interface Settings {
  caller: string;
  call: CallOptions;
  /** Of the result. */
  dtype: Dtype;
  limits: Limits;
  /** How the result will be taken, which decides the passes. A step's function takes it whole. */
  mode: "whole" | "parts" | "function";
  /** Whether the caller's samples may be overwritten. */
  inPlace?: boolean;
  /** What epochs are cut to fit, unless a model down the pipeline says. */
  fitted?: Context["fitted"];
  /** Temporary files go into this path's folder. Default: the system's. */
  beside?: string;
  /** Only plans: the program has its shape and counts its passes, but gives no samples. */
  isDry?: boolean;
  /** The passes that a dry run counted, which share the progress. */
  passes?: number;
}

export type Watcher = (rows: readonly number[], stretch: Stretch, block: Block) => Promise<void>;

/** Warnings that depend on the samples, and so can't be told when their step is opened. */
export interface Pending {
  warnings(): Promise<Warning[]>;
}

export const WIDTHS = { float32: 4, float64: 8 } as const;

function keyOf(rows: readonly number[], { start, length }: Stretch): string {
  return [start, length, rows].join();
}

export class Execution {
  /** The call's options without its progress. */
  readonly quiet: JobOptions;
  /** Passes over the samples so far. */
  passes = 0;
  /** What is held in memory beside the result and the working buffers. */
  heldBytes = 0;
  readonly watchers = new Map<Store, Watcher[]>();
  readonly #buffers = new Map<object, Map<string, ArrayBuffer>>();
  readonly #pending = new Map<Warning, Pending>();
  #ahead: { store: Store; key: string; block: Promise<Block> } | undefined;
  readonly #endings: (() => void)[] = [];

  constructor(
    readonly settings: Settings,
    readonly pool: BufferPool = new BufferPool(),
    private readonly trace?: Trace,
  ) {
    this.quiet = { signal: settings.call.signal, threads: settings.call.threads };
    if (trace) this.quiet[ON_JOB] = trace.onJob;
  }

  /** The options for the next pass. Its progress stops short of 1, which `runPipeline` and its kin report. */
  nextPass(): CallOptions {
    const { call, passes = 1 } = this.settings;
    const share = (pass: number): number => 0.999 * Math.min(pass / passes, 1);
    return stageOf({ onProgress: call.onProgress, ...this.quiet }, share(this.passes), share(++this.passes));
  }

  /** Uninitialised working memory, which the next call with the same owner and name takes back. */
  buffer<Type extends Dtype>(
    owner: object,
    name: string,
    dtype: Type,
    length: number,
  ): Type extends "float32" ? Float32Array : Float64Array {
    const bytes = length * WIDTHS[dtype];
    const own = this.#buffers.get(owner) ?? new Map<string, ArrayBuffer>();
    this.#buffers.set(owner, own);
    let buffer = own.get(name);
    if (!buffer || buffer.byteLength < bytes) {
      // A first tile has a margin at one end only, so the next is a little longer.
      const spare = Math.ceil((1.125 * bytes) / 8);
      const allocate = (): ArrayBuffer =>
        allocateUnset("float64", spare, this.settings.limits).buffer as ArrayBuffer;
      buffer = this.pool.take(bytes) ?? this.pool.takeLarge(bytes, allocate, buffer);
      own.set(name, buffer);
    }
    const array: Samples = new (dtype === "float32" ? Float32Array : Float64Array)(buffer, 0, length);
    return array as never;
  }

  /** What a pass may hold: a block, and all that no earlier pass is holding. */
  get freeBytes(): number {
    return tuning.blockBytes + Math.max(tuning.heldBytes - this.heldBytes, 0);
  }

  /** The samples of a tile, where a sample of all its rows takes `columnBytes`. */
  tileLength(columnBytes: number): number {
    return Math.ceil(tuning.tileBytes / Math.max(columnBytes, 1));
  }

  async read(store: Store, rows: readonly number[], stretch: Stretch): Promise<Block> {
    if (rows.length === 0 || stretch.length === 0)
      return { data: new Float32Array(0), times: 0, first: stretch.start, slots: rows.map(() => 0) };
    const ahead = this.#ahead;
    this.#ahead = undefined;
    const isReady = ahead?.store === store && ahead.key === keyOf(rows, stretch);
    return isReady ? ahead.block : this.#readNow(store, rows, stretch, false);
  }

  async #readNow(
    store: Store,
    rows: readonly number[],
    stretch: Stretch,
    keepsLast: boolean,
  ): Promise<Block> {
    this.trace?.beginRead();
    const block = await store.read(rows, stretch, this.quiet, keepsLast);
    this.trace?.endRead({ store, rows, stretch, block });
    for (const watch of this.watchers.get(store) ?? []) await watch(rows, stretch, block);
    return block;
  }

  /** Waits for `work` on a block and, unless the threads are limited, reads the next block meanwhile. */
  readingAhead(work: Promise<void>, store: Store, rows: readonly number[], next?: Stretch): Promise<void> {
    if (!next || !store.canKeepLast || this.quiet.threads !== undefined) return work;
    const bytes = rows.length * next.length * store.widthOf(rows);
    if (bytes === 0 || bytes > tuning.blockBytes / 2) return work;
    const block = this.#readNow(store, rows, next, true);
    this.#ahead = { store, key: keyOf(rows, next), block };
    return Promise.allSettled([work, block]).then(() => work);
  }

  /** Keeps a place for them in a header's list. */
  waitFor<T extends Pending>(pending: T, warnings: Warning[]): T {
    const placeholder = { code: "", message: "" };
    warnings.push(placeholder);
    this.#pending.set(placeholder, pending);
    return pending;
  }

  /** All that depends on the samples, by the entry that keeps its place. */
  get pending(): ReadonlyMap<Warning, Pending> {
    return this.#pending;
  }

  /** The list with those places filled. */
  async resolve(warnings: readonly Warning[]): Promise<Warning[]> {
    const resolved: Warning[] = [];
    for (const warning of warnings) {
      const pending = this.#pending.get(warning);
      addWarnings(resolved, pending ? await pending.warnings() : [warning]);
    }
    return resolved;
  }

  atEnd(ending: () => void): void {
    this.#endings.push(ending);
  }

  end(): void {
    this.pool.end();
    this.#buffers.clear();
    for (const ending of this.#endings.splice(0)) ending();
  }
}
