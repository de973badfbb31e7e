import {
  type CheckedProcessor,
  type Chunk,
  type ChunkInput,
  checkOut,
  type Head,
  headOf,
  type OutputChunk,
  type ProcessOptions,
} from "../model/chunk";
import type { Own } from "../model/types";
import { type Design, NativeProcessor, type OutputTarget } from "../native/processor";

// Symbols, so that a chain can drive its processors without these becoming public names.
export const PREVIEW = Symbol("preview");
export const RUN = Symbol("run");
export const NATIVE = Symbol("engine");

/** A processor of ours, which a chain can check before any of its processors has taken a chunk. */
export abstract class Processor<Output> implements CheckedProcessor<Output> {
  constructor(private readonly caller: string) {}

  abstract readonly latency: number | undefined;
  abstract flush(): Output | undefined;
  abstract reset(): void;
  abstract [PREVIEW](head: Head): Head;
  abstract [RUN](chunk: Chunk, head: Head, result: Head, target: OutputTarget): Output;

  /** Whether a preview can tell the size of the result. */
  get isForeseeable(): boolean {
    return true;
  }

  process(chunk: ChunkInput, options?: ProcessOptions): Output {
    const head = headOf(this.caller, chunk);
    const result = this[PREVIEW](head);
    return this[RUN](chunk as Chunk, head, result, checkOut(this.caller, options, result) ?? "new");
  }
}

/** A stage that is one native processor. */
export abstract class SingleProcessor<Output> extends Processor<Output> {
  readonly [NATIVE]: NativeProcessor;

  constructor(caller: string, design: Design) {
    super(caller);
    this[NATIVE] = new NativeProcessor(caller, design);
  }

  get latency(): number | undefined {
    return this[NATIVE].latency?.seconds;
  }

  /** The latency in input samples. */
  get latencySamples(): number | undefined {
    return this[NATIVE].latency?.samples;
  }

  reset(): void {
    this[NATIVE].reset();
  }

  [PREVIEW](head: Head): Head {
    return this[NATIVE].preview(head);
  }
}

/** A native processor from chunks to chunks. */
export class ChunkProcessor extends SingleProcessor<OutputChunk<Own>> {
  flush(): OutputChunk<Own> | undefined {
    return this[NATIVE].flush() as OutputChunk<Own> | undefined;
  }

  [RUN](chunk: Chunk, head: Head, result: Head, target: OutputTarget): OutputChunk<Own> {
    return this[NATIVE].run(chunk, head, result, target) as OutputChunk<Own>;
  }
}
