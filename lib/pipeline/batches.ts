import * as z from "zod/mini";
import type { Batch, Description } from "../engine/batches";
import { joinEpochs, onlyEpochs } from "../engine/batches";
import { openPipeline } from "../engine/open";
import type { Program } from "../engine/program";
import type { Input } from "../engine/signatures";
import { sizeOf } from "../formats/safetensors/dtypes";
import { fillOut, fitOut } from "../formats/shared/out";
import { range } from "../model/channels";
import { invalid, throwIfAborted } from "../model/errors";
import type { Event } from "../model/events";
import type { Features } from "../model/features";
import { parseOptions, positiveInt, tied } from "../model/options";
import { allocateUnset, dtypeOf } from "../model/samples";
import type { Dtype, Epochs, Own, Samples, Tensor } from "../model/types";
import { parsePipeline } from "./parse";
import { precisionOf, type RunPipelineOptions, runSchema } from "./run";
import type { Pipeline, PipelineStep, PresetName, ResultOf } from "./step-types";

const CALLER = "pipelineBatches";
/** With more entries than this, the batches share one copy of these lists. */
const MOST_COPIED = 1000;
const SHARED_LISTS = ["eventId", "annotations"];

export interface PipelineBatchesOptions extends RunPipelineOptions {
  /** The epochs in each batch but the last. Default: 64. */
  batchSize?: number;
  /** The precision of the batches. Default: that of `out`, or else "float32". */
  dtype?: Dtype;
  /** An array that every batch fills, so that each is valid only until the next. Default: a new one for each. */
  out?: Samples;
}

const batchesSchema = tied<PipelineBatchesOptions>()(
  z.strictObject({ batchSize: z._default(positiveInt, 64), ...runSchema.shape }),
);

/** Features, with an entry for each epoch. */
interface FeatureBatch extends Omit<Features, "data" | "onsets">, Tensor<Own>, Pick<Epochs, "onsets"> {
  /** Of a spectrum, in Hz. */
  freqs?: Float64Array;
  /** Of band power. */
  bands?: string[];
}

type BatchOf<Whole> = (Whole extends Epochs
  ? Whole
  : Whole extends { sfreq: number }
    ? never
    : Omit<Whole, "data"> & FeatureBatch) & {
  /** One for each epoch, where they were cut around events. */
  events?: Event[];
};

/** Gives the array for a batch of this shape. */
type BatchBuffer = (shape: number[]) => Samples;

/** The engine's parts have sizes of their own, and shrink with every dropped epoch. */
async function* inBatches(
  program: Program,
  batchSize: number,
  buffer: BatchBuffer,
  { signal, takesArrays }: { signal?: AbortSignal; takesArrays: boolean },
): AsyncGenerator<Batch> {
  const [most, ...axes] = program.planned.shape;
  const size = sizeOf(axes);
  let open: { data: Samples; count: number; pieces: Description[] } | undefined;
  let given = 0;
  const copies = new Map<string, unknown>();
  // A copy of a long list for each batch would take time that grows with the square of the recording.
  const copyOf = ([key, value]: [string, unknown]): [string, unknown] => {
    if (copies.has(key)) return [key, copies.get(key)];
    const copy = structuredClone(value);
    if (SHARED_LISTS.includes(key) && Object.keys(copy ?? {}).length > MOST_COPIED) copies.set(key, copy);
    return [key, copy];
  };
  const finish = ({ data, count, pieces }: NonNullable<typeof open>): Batch => {
    const { data: _, dropLog: __, ...fields } = joinEpochs(pieces);
    given += count;
    return {
      data: data.subarray(0, count * size),
      ...(Object.fromEntries(Object.entries(fields).map(copyOf)) as Description),
    };
  };
  for await (const { isOwn, ...part } of program.parts(takesArrays ? batchSize : undefined)) {
    if (isOwn && !open) {
      throwIfAborted(signal);
      yield finish({
        data: part.data,
        count: part.shape[0],
        pieces: [onlyEpochs(part, range(part.shape[0]))],
      });
      continue;
    }
    // Even a part of which nothing is left has the latest warnings.
    open?.pieces.push(onlyEpochs(part, []));
    for (let from = 0; from < part.shape[0]; ) {
      throwIfAborted(signal);
      open ??= { data: buffer([Math.min(batchSize, most - given), ...axes]), count: 0, pieces: [] };
      const count = Math.min(batchSize - open.count, part.shape[0] - from);
      const samples = part.data.subarray(from * size, (from + count) * size);
      await fillOut(open.data.subarray(open.count * size, (open.count + count) * size), samples, signal);
      open.pieces.push(
        onlyEpochs(
          part,
          range(count).map((i) => from + i),
        ),
      );
      open.count += count;
      from += count;
      if (open.count < batchSize) continue;
      const batch = finish(open);
      open = undefined;
      yield batch;
    }
  }
  if (open) yield finish(open);
}

/**
 * Runs a pipeline that cuts epochs, and gives them or their features a batch at a time, in memory that doesn't grow
 * with the recording. Leaving the loop early frees everything.
 */
export function pipelineBatches(
  input: Input,
  preset: PresetName,
  options?: PipelineBatchesOptions,
): AsyncGenerator<Epochs<Own>, void>;
export function pipelineBatches<const Steps extends readonly PipelineStep[]>(
  input: Input,
  steps: Steps,
  options?: PipelineBatchesOptions,
): AsyncGenerator<BatchOf<ResultOf<Steps>>, void>;
export function pipelineBatches(
  input: Input,
  pipeline: Pipeline,
  options?: PipelineBatchesOptions,
): AsyncGenerator<BatchOf<ResultOf<readonly PipelineStep[]>>, void>;
export async function* pipelineBatches(
  given: Input,
  pipeline: Pipeline,
  options?: PipelineBatchesOptions,
): AsyncGenerator<unknown, void> {
  const { batchSize, out, dtype: chosen, ...running } = parseOptions(CALLER, batchesSchema, options);
  const { signal, onProgress } = running;
  const dtype = chosen ?? (out ? dtypeOf(out) : "float32");
  const steps = parsePipeline(pipeline);
  if (!steps.some(({ definition }) => definition.gives === "epochs"))
    throw invalid(
      `${CALLER}: expected a pipeline that cuts epochs, and this one cuts none. Add a step such as ` +
        '{ "step": "epoch", "duration": 5 }, or call runPipeline.',
    );
  const opening = { ...running, dtype: precisionOf(steps, { dtype }), mode: "parts" } as const;
  const { program, input, close } = await openPipeline(CALLER, given, steps, opening);
  try {
    const { shape, onsets } = program.planned;
    if (!onsets)
      throw invalid(
        `${CALLER}: ${steps[steps.length - 1].label} gives one result for all epochs, so there are no batches. Call runPipeline.`,
      );
    const buffer: BatchBuffer = (own) =>
      out ? fitOut(CALLER, out, dtype, own, input.memory) : allocateUnset(dtype, sizeOf(own), input.limits);
    if (out) buffer([Math.min(batchSize, shape[0]), ...shape.slice(1)]);
    const takesArrays = !out && program.dtype === dtype;
    for await (const batch of inBatches(program, batchSize, buffer, { signal, takesArrays })) {
      // After drops, the last batch may not fill its array, whose rest was never written.
      if (!out && batch.data.byteLength < batch.data.buffer.byteLength) {
        const exact = buffer(batch.shape);
        await fillOut(exact, batch.data, signal);
        batch.data = exact;
      }
      yield batch;
    }
    onProgress?.(1);
  } finally {
    close();
  }
}
