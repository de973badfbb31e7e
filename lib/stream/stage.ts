import type { Own } from "../model/types";
import {
  type CheckedProcessor,
  type Chunk,
  type ChunkInput,
  checkOut,
  type Head,
  headOf,
  type OutputChunk,
  type ProcessOptions,
} from "./chunk";
import { type Design, Engine, type Room } from "./engine";

// Symbols, so that a chain can drive its processors without these becoming public names.
export const PREVIEW = Symbol("preview");
export const RUN = Symbol("run");
export const ENGINE = Symbol("engine");

/** A processor of ours, which a chain can check before any of its processors has taken a chunk. */
export abstract class Stage<Output> implements CheckedProcessor<Output> {
  constructor(private readonly caller: string) {}

  abstract readonly latency: number | undefined;
  abstract flush(): Output | undefined;
  abstract reset(): void;
  abstract [PREVIEW](head: Head): Head;
  abstract [RUN](chunk: Chunk, head: Head, result: Head, room: Room): Output;

  process(chunk: ChunkInput, options?: ProcessOptions): Output {
    const head = headOf(this.caller, chunk);
    const result = this[PREVIEW](head);
    return this[RUN](chunk as Chunk, head, result, checkOut(this.caller, options, result) ?? "new");
  }
}

/** A stage that is one native processor. */
export abstract class NativeStage<Output> extends Stage<Output> {
  readonly [ENGINE]: Engine;

  constructor(caller: string, design: Design) {
    super(caller);
    this[ENGINE] = new Engine(caller, design);
  }

  get latency(): number | undefined {
    return this[ENGINE].latency?.seconds;
  }

  /** The latency in input samples. */
  get latencySamples(): number | undefined {
    return this[ENGINE].latency?.samples;
  }

  reset(): void {
    this[ENGINE].reset();
  }

  [PREVIEW](head: Head): Head {
    return this[ENGINE].preview(head);
  }
}

/** A native processor from chunks to chunks. */
export class ChunkStage extends NativeStage<OutputChunk<Own>> {
  flush(): OutputChunk<Own> | undefined {
    return this[ENGINE].flush() as OutputChunk<Own> | undefined;
  }

  [RUN](chunk: Chunk, head: Head, result: Head, room: Room): OutputChunk<Own> {
    return this[ENGINE].run(chunk, head, result, room) as OutputChunk<Own>;
  }
}
