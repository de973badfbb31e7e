// What one run of a pipeline shares: its options, its working memory, its temporary files and its count of passes.

import type { Limits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Dtype, Samples } from "../../model/types";
import { BufferPool } from "../../native/buffer-pool";
import { stageOf } from "../../native/jobs";
import type { Block, Store } from "./rows";
import { tuning } from "./tuning";

export interface Settings {
  caller: string;
  call: CallOptions;
  /** Of the result. */
  dtype: Dtype;
  limits: Limits;
  /** Temporary files go into this path's folder. */
  beside?: string;
  /** Plans without computing. */
  isDry?: boolean;
  /** The passes that a dry run counted, which share the progress. */
  passes?: number;
}

export type Watcher = (rows: readonly number[], stretch: Stretch, block: Block) => Promise<void>;

export const WIDTHS = { float32: 4, float64: 8 } as const;

export class Execution {
  /** The call's options without its progress. */
  readonly quiet: CallOptions;
  /** Passes over the samples so far. */
  passes = 0;
  /** What is held in memory beside the result and the working buffers. */
  heldBytes = 0;
  readonly watchers = new Map<Store, Watcher[]>();
  readonly #rooms = new Map<object, Map<string, ArrayBuffer>>();
  readonly #endings: (() => void)[] = [];

  constructor(
    readonly settings: Settings,
    readonly pool: BufferPool = new BufferPool(),
  ) {
    this.quiet = { signal: settings.call.signal, threads: settings.call.threads };
  }

  /** The options for the next pass. Its progress stops short of 1, which `runPipeline` and its kin report. */
  nextPass(): CallOptions {
    const { call, passes = 1 } = this.settings;
    const share = (pass: number): number => 0.999 * Math.min(pass / passes, 1);
    return stageOf(call, share(this.passes), share(++this.passes));
  }

  /** Uninitialised working memory, which the next call with the same owner and name takes back. */
  room<Type extends Dtype>(
    owner: object,
    name: string,
    dtype: Type,
    length: number,
  ): Type extends "float32" ? Float32Array : Float64Array {
    const bytes = length * WIDTHS[dtype];
    const own = this.#rooms.get(owner) ?? new Map<string, ArrayBuffer>();
    this.#rooms.set(owner, own);
    let buffer = own.get(name);
    if (!buffer || buffer.byteLength < bytes) {
      // A first tile has a margin at one end only, so the next is a little longer.
      const spare = Math.ceil((1.125 * bytes) / 8);
      const allocate = (): ArrayBuffer =>
        allocateUnset("float64", spare, this.settings.limits).buffer as ArrayBuffer;
      buffer = this.pool.take(bytes) ?? this.pool.takeLarge(bytes, allocate, buffer);
      own.set(name, buffer);
    }
    const room: Samples = new (dtype === "float32" ? Float32Array : Float64Array)(buffer, 0, length);
    return room as never;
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
    const block = await store.read(rows, stretch, this.quiet);
    for (const watch of this.watchers.get(store) ?? []) await watch(rows, stretch, block);
    return block;
  }

  atEnd(ending: () => void): void {
    this.#endings.push(ending);
  }

  end(): void {
    this.pool.end();
    this.#rooms.clear();
    for (const ending of this.#endings.splice(0)) ending();
  }
}
