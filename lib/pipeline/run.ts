import * as z from "zod/mini";
import { companionFiles } from "../formats/open";
import type { FileContent } from "../formats/shared/file-bytes";
import { fitOut, outArray } from "../formats/shared/out";
import { type Limits, limitsSchema } from "../model/limits";
import { type CallOptions, callShape, dtype, parseOptions, tied } from "../model/options";
import { dtypeOf } from "../model/samples";
import type { Dtype, Epochs, Own, Samples } from "../model/types";
import type { Result, Room } from "./engine/program";
import type { Input } from "./input";
import { type Opening, openPipeline } from "./open";
import { type ParsedStep, parsePipeline } from "./parse";
import type { Pipeline, PipelineStep, PresetName, ResultOf } from "./step-types";

const CALLER = "runPipeline";

export interface RunPipelineOptions extends CallOptions {
  /**
   * The precision of the result. Default: that of `out`, or else "float32" for a preset and "float64" for a list of
   * steps. Samples that are passed to a list of steps keep their own.
   */
  dtype?: Dtype;
  /** An array to fill, which may be longer than needed; `data` is then a view of its start. Default: a new one. */
  out?: Samples;
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
  /** The other files of a set, by name. Default: those in the folder of a path. */
  files?: Record<string, FileContent>;
}

export const runSchema = tied<RunPipelineOptions>()(
  z.strictObject({
    dtype: z.optional(dtype),
    out: outArray,
    limits: z.optional(limitsSchema),
    files: companionFiles,
    ...callShape,
  }),
);

export type Running = RunPipelineOptions;

/** The precision that `runPipeline` works in. The steps `preprocess` and `preprocessLuna` always give float32. */
export function precisionOf(
  steps: readonly ParsedStep[],
  { dtype, out }: Running,
): Pick<Opening, "dtype" | "keepsDtype"> {
  const preset = steps.find((step) => step.preset)?.preset;
  if (preset?.isStep) return { dtype: "float32" };
  return { dtype: dtype ?? (out ? dtypeOf(out) : preset ? "float32" : "float64"), keepsDtype: !preset };
}

export async function runSteps(
  caller: string,
  given: Input,
  steps: readonly ParsedStep[],
  options: Running,
): Promise<Result> {
  const { signal, threads, onProgress, limits, files, out } = options;
  const { dtype, keepsDtype } = precisionOf(steps, options);
  const opening: Opening = { signal, threads, onProgress, limits, files, dtype, keepsDtype, mode: "whole" };
  const { program, input, close } = await openPipeline(caller, given, steps, opening);
  try {
    const room: Room | undefined =
      out &&
      ((type) => {
        const fitted = fitOut(caller, out, type, program.planned.shape, input.memory);
        return () => fitted;
      });
    const result = await program.whole(room);
    onProgress?.(1);
    return result;
  } finally {
    close();
  }
}

/** Runs a preset, or steps that are given as data. All are checked before any work, and the input is never changed. */
export function runPipeline(
  input: Input,
  preset: PresetName,
  options?: RunPipelineOptions,
): Promise<Epochs<Own>>;
export function runPipeline<const Steps extends readonly PipelineStep[]>(
  input: Input,
  steps: Steps,
  options?: RunPipelineOptions,
): Promise<ResultOf<Steps>>;
export function runPipeline(
  input: Input,
  pipeline: Pipeline,
  options?: RunPipelineOptions,
): Promise<ResultOf<readonly PipelineStep[]>>;
export async function runPipeline(
  input: Input,
  pipeline: Pipeline,
  options?: RunPipelineOptions,
): Promise<unknown> {
  const parsed = parseOptions(CALLER, runSchema, options);
  return runSteps(CALLER, input, parsePipeline(pipeline), parsed);
}
