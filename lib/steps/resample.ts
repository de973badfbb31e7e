import * as z from "zod/mini";
import { indicesOfTypes, range, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { checkExpansion } from "../model/limits";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  names,
  nonNegative,
  type Picks,
  parseArgument,
  parseOptions,
  picks,
  positive,
  text,
  tied,
} from "../model/options";
import { checkRecording } from "../model/recording";
import { show } from "../model/text";
import type { FullRecording, Own, Recording, Samples, Warning } from "../model/types";
import { runJob } from "../native/jobs";
import { checkFinite } from "../native/non-finite";
import { isSameRate, resampleShape, resampleStages, upsamplingBytes } from "./design/resampling";
import { addDoubts } from "./doubts";
import { hasFastChannels, rateTooLowWarnings } from "./doubts/rate-too-low";
import { contextOf, runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan, type PlanContext } from "./shared/definition";
import type { Header, Resample } from "./shared/operations";
import { resampledAxis } from "./shared/resampled-axis";

export interface ResampleOptions extends InPlaceOptions, CallOptions {
  /** Resample in the frequency domain, or with a polyphase FIR filter. Default: "fft". */
  method?: "fft" | "polyphase";
  /** For "fft", samples of padding at each end. Default: "auto", to a power of two, which is much the fastest. */
  npad?: "auto" | number;
  /** How the signal is extended past its ends. Default: "auto", a reflection. */
  pad?: "auto" | "reflect_limited" | "reflect" | "edge" | "constant";
  /** For "polyphase", go by the ratio of the rates, as a stream must, not that of the rounded lengths. Default: false. */
  exactRatio?: boolean;
  /** Channels to treat as triggers. Default: the stimulus channels. */
  stimPicks?: Picks;
  /** Annotations that begin like this are gaps, and each segment between them is resampled alone. Default: none. */
  skipByAnnotation?: string | readonly string[];
  /** Samples whose rate is within this many Hz of the new one are kept, and take its name. Default: none. */
  tolerance?: number;
}

export const resampleSchema = tied<ResampleOptions>()(
  z.strictObject({
    ...resampleShape,
    stimPicks: z.optional(picks),
    skipByAnnotation: z._default(z.union([text, names], "an array of strings"), []),
    tolerance: z.optional(nonNegative),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** `counts` has two entries for each name: the triggers that were moved, and those that were lost. */
export function triggerWarnings(names: readonly string[], counts: Float64Array): Warning[] {
  return names.flatMap((name, i) => {
    const [moved, lost] = counts.subarray(2 * i);
    const where = `triggers of ${show(name)} lie too close together for the new rate`;
    const remedy = "Find the events before resampling.";
    if (lost > 0) return [{ code: "TRIGGERS_LOST", message: `${lost} ${where} and are lost. ${remedy}` }];
    return moved > 0
      ? [{ code: "TRIGGERS_MOVED", message: `${moved} ${where} and come up to two samples late.` }]
      : [];
  });
}

/** Triggers go by `ratio`, the new rate over the old, where the signals do; else by the ratio of the lengths. */
export function triggerResampler(ratio?: number): Resample["resampleTriggers"] {
  return async ({ data, shape, chNames }, rows, out, call) => {
    const counts = new Float64Array(2 * rows.length);
    const outTimes = out.length / shape[0];
    const args = { data, times: shape[1], rows: Int32Array.from(rows), out, outTimes, ratio, counts };
    await runJob("resampleStim", args, call);
    return triggerWarnings(
      rows.map((row) => chNames[row]),
      counts,
    );
  };
}

function planResample(
  header: Header,
  sfreq: number,
  options: z.output<typeof resampleSchema>,
  context: PlanContext,
): Plan {
  const { tolerance } = options;
  const triggers = options.stimPicks
    ? resolvePicks(header, options.stimPicks, "stimPicks")
    : indicesOfTypes(header, ["stim"]);
  if (tolerance === undefined ? isSameRate(header.sfreq, sfreq) : header.sfreq === sfreq)
    return { header, operations: [] };
  const ratio = Math.abs(sfreq - header.sfreq) <= (tolerance ?? 0) ? 1 : sfreq / header.sfreq;
  if (context.isLive && ratio !== 1 && options.method === "fft") {
    throw invalid(
      'resample can\'t run on a stream: each sample of the FFT method depends on the whole recording. Pass method "polyphase" with exactRatio: true, or resampleMethod "polyphase" to a preset.',
    );
  }
  const design = context.isLive ? { ...options, exactRatio: true } : options;
  const gaps = [options.skipByAnnotation].flat();
  const { placed, header: result } = resampledAxis(header, sfreq, ratio, gaps);
  const lengths = placed.map(({ outLength }) => outLength);
  const total = header.shape[0] * lengths.reduce((sum, length) => sum + length, 0);
  const bytes = upsamplingBytes(
    4 * total,
    lengths.reduce((most, length) => Math.max(most, length), 0),
  );
  const what = `${context.caller}: from ${header.sfreq} Hz, resampling to ${sfreq} Hz`;
  if (ratio > 1) checkExpansion(bytes, context.storedBytes, what, context.limits, "Check the rates.");
  const segments = placed.map((each) => ({
    ...each,
    stages: ratio === 1 ? [] : resampleStages(each.length, ratio, design, context.limits),
  }));
  const [stage] = segments.length === 1 && segments[0].length === header.shape[1] ? segments[0].stages : [];
  const exact = design.exactRatio && stage?.kind === "polyphase" ? stage : undefined;
  const resampleTriggers = triggerResampler(exact && exact.up / exact.down);
  if (exact && !options.exactRatio && exact.down > 1) {
    const message = `Offline, resampling to ${sfreq} Hz gives a stream's numbers only if the recording's length is a multiple of ${exact.down} samples. Pass exactRatio: true to have them at any length.`;
    header.warnings.push({ code: "STREAM_RESAMPLING", message });
  }
  if (hasFastChannels(header.chTypes))
    addDoubts(header.warnings, rateTooLowWarnings(header.sfreq, { rate: sfreq }));
  return {
    header: result,
    operations: [{ kind: "resample", segments, times: result.shape[1], triggers, resampleTriggers }],
  };
}

/** Changes the sampling rate, as `raw.resample`. */
export async function resample<Data extends Samples>(
  recording: Recording<Data>,
  sfreq: number,
  options?: ResampleOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "resample";
  parseArgument(caller, "sfreq", positive, sfreq);
  const parsed = parseOptions(caller, resampleSchema, options);
  const checked = checkRecording(caller, recording);
  const plan = planResample(checked, sfreq, parsed, contextOf(caller, checked));
  if (plan.operations.length === 0)
    await checkFinite({ caller, ...checked, rows: withoutStim(checked, range(checked.shape[0])) }, parsed);
  return runAlone(caller, checked, plan, parsed);
}

export const resampleStep = defineStep({
  ...ON_RECORDING,
  fields: { sfreq: positive, ...resampleSchema.shape },
  rate: ({ sfreq }) => sfreq,
  plan: (header, fields, context) => planResample(header, fields.sfreq, fields, context),
});
