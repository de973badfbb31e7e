import * as z from "zod/mini";
import { rateTooLowWarnings } from "../core/doubts/rate-too-low";
import { throwIfAborted } from "../core/errors";
import { stageOf } from "../core/jobs";
import { type Limits, limitsSchema } from "../core/limits";
import { type CallOptions, callShape, dtype, parseOptions, tied } from "../core/options";
import { checkRecording } from "../core/recording";
import { dtypeOf } from "../core/samples";
import type { Dtype, FullRecording, Recording, Samples, Tensor } from "../core/types";
import { companionFiles } from "../formats/open";
import { fillOut, fitOut, outArray } from "../formats/out";
import { isRaw, memoryOf, type Raw } from "../formats/raw";
import type { FileContent } from "../formats/source";
import type { FilterOptions } from "../steps/filter";
import { type Input, withInput } from "./input";
import { atStep, checkRates, type PlannedStep, planSteps } from "./plan";
import type { PipelineStep, STEPS, Takes, Values } from "./registry";

const CALLER = "runPipeline";

export interface RunPipelineOptions extends CallOptions {
  /** What a file is read as. Samples that are passed in keep their own type. Default: that of `out`, or "float64". */
  dtype?: Dtype;
  /** An array to fill, which may be longer than needed; `data` is then a view of its start. Default: a new one. */
  out?: Samples;
  /** For reading a file, and for the steps `preprocess` and `preprocessLuna`. Default: those set by `configure`. */
  limits?: Partial<Limits>;
  /** The other files of a set, by name. Default: those in the folder of a path. */
  files?: Record<string, FileContent>;
}

const runSchema = tied<RunPipelineOptions>()(
  z.strictObject({
    dtype: z.optional(dtype),
    out: outArray,
    limits: z.optional(limitsSchema),
    files: companionFiles,
    ...callShape,
  }),
);

/** What the last step gives or, where the types don't tell which that is, what any step may give. */
type ResultOf<Steps extends readonly PipelineStep[]> = Values[(typeof STEPS)[(Steps extends readonly [
  ...unknown[],
  infer Last extends PipelineStep,
]
  ? Last
  : PipelineStep)["step"]]["gives"]];

/** A filter sees only the rate that reaches it, and not that an earlier step raised it. */
function judgeBand({ warnings }: FullRecording, { lFreq, hFreq }: FilterOptions, lowestRate: number): void {
  const isBandStop = !!lFreq && !!hFreq && lFreq > hFreq;
  if (isBandStop || warnings.some(({ code }) => code === "RATE_TOO_LOW")) return;
  warnings.push(...rateTooLowWarnings(lowestRate, { low: lFreq, high: hFreq }));
}

/** Runs steps that are given as data. All are checked before any work, and the input is never changed. */
export async function runPipeline<const Steps extends readonly PipelineStep[]>(
  input: Input,
  steps: Steps,
  options?: RunPipelineOptions,
): Promise<ResultOf<Steps>> {
  const parsed = parseOptions(CALLER, runSchema, options);
  const plan = planSteps(steps);
  return withInput(CALLER, input, parsed, (opened) => runSteps(opened, plan, parsed)) as Promise<
    ResultOf<Steps>
  >;
}

async function runSteps(
  opened: Raw | Recording,
  plan: PlannedStep[],
  parsed: RunPipelineOptions,
): Promise<unknown> {
  const { limits, out, dtype = out ? dtypeOf(out) : "float64" } = parsed;
  throwIfAborted(parsed.signal);
  const source = isRaw(opened) ? opened : checkRecording(CALLER, opened);
  checkRates(plan, isRaw(source) ? source.info.sfreq : source.sfreq);

  const borrowed = isRaw(source) ? undefined : source.data.buffer;
  const reads = isRaw(source) && !plan[0].entry.takes.includes("input");
  const first = Number(reads);
  const parts = first + plan.length;
  let value: unknown = reads ? await source.read({ dtype, ...stageOf(parsed, 0, 1 / parts) }) : source;
  let lowestRate = isRaw(source) ? source.info.sfreq : source.sfreq;
  for (const [i, step] of plan.entries()) {
    const call = stageOf(parsed, (first + i) / parts, (first + i + 1) / parts);
    const reuse = "inPlace" in step.entry.fields && { inPlace: (value as Tensor).data.buffer !== borrowed };
    const bound = "limits" in step.entry.fields && { limits };
    try {
      value = await step.entry.call(value as Values[Takes], { ...step.fields, ...call, ...reuse, ...bound });
    } catch (error) {
      throw atStep(step, error);
    }
    if (step.entry.gives !== "recording") continue;
    lowestRate = Math.min(lowestRate, (value as FullRecording).sfreq);
    if (step.name === "filter") judgeBand(value as FullRecording, step.fields as FilterOptions, lowestRate);
  }
  if (!out) return value;
  const result = value as Tensor;
  const data = fitOut(
    CALLER,
    out,
    dtypeOf(result.data),
    result.shape,
    isRaw(source) ? memoryOf(source) : [source.data],
  );
  await fillOut(data, result.data, parsed.signal);
  return { ...result, data };
}
