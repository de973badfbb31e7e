import { availableParallelism } from "node:os";
import * as z from "zod/mini";
import { WIDTHS } from "../engine/execution";
import { type OpenPipeline, openPipeline, rehearse } from "../engine/open";
import type { Input } from "../engine/signatures";
import type { ParsedStep } from "../engine/steps";
import { tuning } from "../engine/tuning";
import { sizeOf } from "../formats/safetensors/dtypes";
import { parseOptions } from "../model/options";
import { segmentsOf } from "../model/segments";
import { parsePipeline } from "./parse";
import { precisionOf, runSchema } from "./run";
import type { Pipeline } from "./step-types";
import type { FileOptions, FilePlan } from "./to-file";

const CALLER = "explainPipeline";
const MIB = 2 ** 20;

// Fitted to the growth of the resident memory on Linux, with room to spare.
/** Code, threads, filters and garbage that waits to be collected. */
const FIXED_BYTES = 48 * MIB;
/** Blocks at a time: one read, one computed, and one in between. The FFT resampler's passes each keep their own. */
const BLOCKS = { local: 3, spilled: 4, held: 5.5 };
/** For each sample of a segment, in each thread of the FFT resampler: from memory, and from a temporary file. */
const FFT_BYTES = { held: 32, spilled: 2 };
/** A step that is called whole holds, beside its input, about this many float64 copies. */
const WHOLE_COPIES = 2;
/** An epoch's onset, its event and its entries in a file's header. */
const EPOCH_BYTES = 2048;

export type ExplainPipelineOptions = Omit<FileOptions, "layout">;

const explainSchema = z.omit(runSchema, { out: true });

export interface PipelineExplanation {
  /** Of the result. Epochs that a step may yet reject are counted. */
  shape: number[];
  /** The rate of the result in Hz or, for features, of the samples that they are taken from. */
  sfreq: number;
  /** How often the samples are gone through. */
  passes: number;
  /** An upper estimate of the memory that a run in batches or to a file takes. `runPipeline` holds its result too. */
  peakBytes: number;
  /** The names of the steps that need their whole input in memory. */
  heldWhole: string[];
}

/** The rate of the input, and that after each step. */
function ratesOf(steps: readonly ParsedStep[], sfreq: number): number[] {
  const rates = [sfreq];
  for (const { definition, fields } of steps) {
    const last = rates[rates.length - 1];
    rates.push(definition.rate?.(fields, last) ?? last);
  }
  return rates;
}

function peakBytesOf(
  { program, input, execution, compiler: { heldWhole } }: OpenPipeline,
  steps: readonly ParsedStep[],
  threads: number,
): number {
  const { header } = input;
  const rates = ratesOf(steps, header.sfreq);
  const growth = Math.max(...rates) / header.sfreq;
  const recording = WIDTHS.float64 * sizeOf(header.shape) * growth;
  const result = WIDTHS.float64 * sizeOf(program.planned.shape);
  const usesFft = steps.some(
    ({ name, fields }, i) =>
      name === "resample" && fields.method !== "polyphase" && rates[i] !== rates[i + 1],
  );
  const longest = segmentsOf(header).reduce((most, { length }) => Math.max(most, length), 0) * growth;
  const perThread = Math.max(
    FFT_BYTES.held * Math.min(longest, tuning.wholeSamples),
    FFT_BYTES.spilled * longest,
  );
  // A long segment leaves room in a block for few channels, and so for few threads.
  const busy = Math.min(
    threads,
    header.shape[0],
    Math.max(tuning.blockBytes / (WIDTHS.float32 * longest), 2),
  );
  const isSpilled = longest / growth > tuning.wholeSamples && !input.data;
  const fft = usesFft ? busy * (isSpilled ? FFT_BYTES.spilled * longest : perThread) : 0;
  const block = Math.min(Math.max(recording, result), tuning.blockBytes);
  const blocks = block * (!usesFft ? BLOCKS.local : isSpilled ? BLOCKS.spilled : BLOCKS.held);
  const whole = heldWhole.length > 0 ? WHOLE_COPIES * Math.max(recording, execution.heldBytes) + result : 0;
  const epochs = program.planned.onsets ? EPOCH_BYTES * program.planned.shape[0] : 0;
  return Math.ceil(FIXED_BYTES + blocks + fft + execution.heldBytes + whole + epochs);
}

/** What `preprocessToFile` would do with these options. */
export async function explainPlan(
  input: Input,
  { steps, dtype, running }: Omit<FilePlan, "layout">,
): Promise<PipelineExplanation> {
  const { signal, threads = availableParallelism(), limits, files } = running;
  const opening = { signal, limits, files, dtype: precisionOf(steps, { dtype }), isDry: true };
  const opened = await openPipeline(CALLER, input, steps, { ...opening, mode: "parts" });
  try {
    const { program, execution, compiler } = opened;
    await rehearse(program, "parts");
    return {
      shape: [...program.planned.shape],
      sfreq: compiler.sfreq as number,
      passes: execution.passes,
      peakBytes: peakBytesOf(opened, steps, threads),
      heldWhole: compiler.heldWhole.map(({ name }) => name),
    };
  } finally {
    opened.close();
  }
}

/** Says what a pipeline would give and cost, without running it. It refuses what a run would refuse at its start. */
export async function explainPipeline(
  input: Input,
  pipeline: Pipeline,
  options?: ExplainPipelineOptions,
): Promise<PipelineExplanation> {
  const { dtype = "float32", ...running } = parseOptions(CALLER, explainSchema, options);
  return explainPlan(input, { steps: parsePipeline(pipeline), dtype, running });
}
