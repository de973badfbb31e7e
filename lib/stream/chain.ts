import {
  type CheckedProcessor,
  type Chunk,
  type ChunkInput,
  type Head,
  headOf,
  joinChunks,
  type OutputChunk,
  type ProcessOptions,
  type StreamProcessor,
} from "../model/chunk";
import { invalid } from "../model/errors";
import { show } from "../model/text";
import type { OutputTarget } from "../native/processor";
import { BeatStream, joinBeats, type StreamBeats } from "./beats";
import { EpochCutter } from "./epocher";
import { PREVIEW, Processor, RUN } from "./stage";

export function checkProcessor(caller: string, value: unknown): void {
  const { process, flush, reset } = (value ?? {}) as Partial<StreamProcessor>;
  if ([process, flush, reset].every((method) => typeof method === "function")) return;
  throw invalid(`${caller}: expected a processor, with process, flush and reset; got ${show(value)}.`);
}

function totalLatency(processors: readonly StreamProcessor<unknown>[]): number | undefined {
  const total = processors.reduce((sum, { latency }) => sum + (latency ?? Number.NaN), 0);
  return Number.isNaN(total) ? undefined : total;
}

/** Each processor takes what the one before it held back, and is then flushed itself. */
function flushAll<Output>(processors: readonly StreamProcessor<unknown>[]): Output | undefined {
  let carried: OutputChunk | undefined;
  for (const processor of processors as StreamProcessor[]) {
    const passed = carried && processor.process(carried);
    const held = processor.flush();
    if (passed && held && processor instanceof BeatStream)
      return joinBeats(passed as unknown as StreamBeats, held as unknown as StreamBeats) as Output;
    // Epochs are only ever joined with none, since an epocher holds no whole one back.
    carried = passed && held ? joinChunks(passed, held) : (passed ?? held);
  }
  return carried as Output | undefined;
}

/** Our own processors. All are checked before any takes a chunk, and pass it on through arrays that they reuse. */
export class Chain<Output> extends Processor<Output> {
  readonly stages: readonly Processor<unknown>[];
  #heads: Head[] = [];

  constructor(caller: string, stages: readonly Processor<unknown>[]) {
    super(caller);
    this.stages = stages;
  }

  get latency(): number | undefined {
    return totalLatency(this.stages);
  }

  flush(): Output | undefined {
    return flushAll(this.stages);
  }

  reset(): void {
    for (const stage of this.stages) stage.reset();
  }

  [PREVIEW](head: Head): Head {
    this.#heads = [head];
    for (const stage of this.stages) this.#heads.push(stage[PREVIEW](this.#heads[this.#heads.length - 1]));
    return this.#heads[this.stages.length];
  }

  [RUN](chunk: Chunk, _head: Head, _result: Head, target: OutputTarget): Output {
    // A stage that passes chunks through gives its input back, so the last one that doesn't gets the target.
    const last = this.stages.findLastIndex((_, i) => this.#heads[i + 1] !== this.#heads[i]);
    let value: unknown = chunk;
    this.stages.forEach((stage, i) => {
      value = stage[RUN](value as Chunk, this.#heads[i], this.#heads[i + 1], i === last ? target : "reused");
    });
    return value as Output;
  }
}

/** With a processor of the caller's own among them, only the plain methods are there to use. */
function mixedChain<Output>(processors: readonly StreamProcessor<unknown>[]): CheckedProcessor<Output> {
  return {
    process(chunk: ChunkInput, options?: ProcessOptions): Output {
      headOf("chain", chunk);
      const last = processors.length - 1;
      return processors.reduce<unknown>(
        (value, each, i) => each.process(value as Chunk, i === last ? options : undefined),
        chunk,
      ) as Output;
    },
    flush: () => flushAll(processors),
    reset(): void {
      for (const processor of processors) processor.reset();
    },
    get latency(): number | undefined {
      return totalLatency(processors);
    },
  };
}

/**
 * One processor that sends each chunk through all of these in turn. Only the last may give epochs or beats. An object
 * of your own may join, but then each stage allocates its result, and a chunk that a later stage refuses has already
 * been taken by the earlier ones.
 */
export function chain<Output>(
  ...processors: [...StreamProcessor<Chunk>[], StreamProcessor<Output>]
): CheckedProcessor<Output> {
  for (const processor of processors) checkProcessor("chain", processor);
  const flat = processors.flatMap((each): readonly StreamProcessor<unknown>[] =>
    each instanceof Chain ? each.stages : [each],
  );
  if (flat.length === 0) throw invalid("chain: pass at least one processor.");
  if (new Set(flat).size < flat.length)
    throw invalid("chain: a processor is there twice, but has one state. Make a second one.");
  if (flat.slice(0, -1).some((each) => each instanceof EpochCutter || each instanceof BeatStream))
    throw invalid("chain: only the last processor may give epochs or beats.");
  return flat.every((each): each is Processor<unknown> => each instanceof Processor && each.isForeseeable)
    ? new Chain<Output>("chain", flat)
    : mixedChain(flat);
}
