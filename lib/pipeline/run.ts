import * as z from "zod/mini";
import type { Batch } from "../engine/batches";
import { kindOfInput } from "../engine/input";
import type { Input, PipelineInput } from "../engine/signatures";
import type { ParsedStep } from "../engine/steps";
import { runWhole } from "../engine/whole";
import { companionFiles } from "../formats/open";
import type { FileContent } from "../formats/shared/file-bytes";
import { outArray } from "../formats/shared/out";
import type { Features } from "../model/features";
import { type Limits, limitsSchema } from "../model/limits";
import { type CallOptions, callShape, dtype, parseOptions, tied } from "../model/options";
import type { EpochsInput } from "../model/recording";
import { dtypeOf } from "../model/samples";
import type { Dtype, Epochs, FullRecording, Own, Samples } from "../model/types";
import { parsePipeline } from "./parse";
import type { Pipeline, PipelineStep, PresetName, ResultOf } from "./step-types";

const CALLER = "runPipeline";

export interface RunPipelineOptions extends CallOptions {
  /**
   * The precision of the result; features are always float64. Default: that of `out`, or else "float32" for a preset.
   * A list of steps reads a file as "float64", and keeps the type of samples that are passed in.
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

/** The precision that is asked for, or a preset's. The steps `preprocess` and `preprocessLuna` always give float32. */
export function precisionOf(steps: readonly ParsedStep[], { dtype, out }: Running): Dtype | undefined {
  const preset = steps.find((step) => step.preset)?.preset;
  if (preset?.isStep) return "float32";
  // Features are float64 whatever they are made of, so their `out` says nothing of that.
  const ofOut =
    out && !steps.some(({ definition }) => definition.gives === "features") ? dtypeOf(out) : undefined;
  return dtype ?? ofOut ?? (preset && "float32");
}

export function runSteps(
  caller: string,
  given: PipelineInput,
  steps: readonly ParsedStep[],
  options: Running,
): Promise<Batch> {
  const { signal, threads, onProgress, limits, files, out } = options;
  const dtype = precisionOf(steps, options);
  return runWhole(
    caller,
    given,
    steps,
    { signal, threads, onProgress, limits, files, dtype, mode: "whole" },
    out,
  );
}

/** Runs a preset, or steps that are given as data. All are checked before any work, and the input is never changed. */
export function runPipeline(
  input: Input,
  preset: "clean",
  options?: RunPipelineOptions,
): Promise<FullRecording<Own>>;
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
export function runPipeline<
  const Steps extends readonly PipelineStep[],
  Given extends EpochsInput | Features,
>(
  input: Given,
  steps: Steps,
  options?: RunPipelineOptions,
): Promise<ResultOf<Steps, Given extends Features ? Given : Epochs<Own>>>;
export function runPipeline(
  input: PipelineInput,
  pipeline: Pipeline,
  options?: RunPipelineOptions,
): Promise<ResultOf<readonly PipelineStep[]>>;
export async function runPipeline(
  input: PipelineInput,
  pipeline: Pipeline,
  options?: RunPipelineOptions,
): Promise<unknown> {
  const parsed = parseOptions(CALLER, runSchema, options);
  return runSteps(CALLER, input, parsePipeline(pipeline, kindOfInput(input)), parsed);
}
