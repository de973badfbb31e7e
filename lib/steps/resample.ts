import * as z from "zod/mini";
import { isSameRate, resampleShape, resampleStages, upsamplingBytes } from "../design/resampling";
import type { Context, Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Tile, TileInput } from "../engine/operators";
import type { SignalStep } from "../engine/signatures";
import { notLive } from "../engine/steps";
import { writable } from "../engine/transform";
import { indicesOfTypes, range, resolvePicks, withoutStim } from "../model/channels";
import { checkExpansion } from "../model/limits";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  names,
  nonNegative,
  type Picks,
  picks,
  positive,
  text,
  tied,
} from "../model/options";
import { addWarnings } from "../model/result-warnings";
import { segmentsOf } from "../model/segments";
import type { Samples } from "../model/types";
import type { Work } from "../native/work";
import { checkJob } from "../native/work";
import { onEachEpoch } from "./shared/each-epoch";
import { resampledAxis } from "./shared/resampled-axis";
import { hasFastChannels, rateTooLowWarnings } from "./warnings/rate-too-low";

export interface ResampleOptions extends InPlaceOptions, CallOptions {
  /** Resample in the frequency domain, or with a polyphase FIR filter. Default: "fft". */
  method?: "fft" | "polyphase";
  /** For "fft", samples of padding at each end. Default: "auto", to a power of two, which is much the fastest. */
  npad?: "auto" | number;
  /** How the signal is extended past its ends. Default: "auto", a reflection, and for epochs "edge". */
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

/** At the same rate too, a sample that is not finite is refused. */
function finiteOnly(header: Header): Tile {
  function* run(tile: TileInput, inPlace: boolean): Work<Samples> {
    yield checkJob({ caller: "resample", ...tile, rows: tile.channels });
    return yield* writable(tile.data, inPlace);
  }
  return {
    kind: "tile",
    channels: withoutStim(header, range(header.shape[0])),
    segments: segmentsOf(header, []),
    reach: 0,
    run,
  };
}

function planResample(
  header: Header,
  sfreq: number,
  options: z.output<typeof resampleSchema>,
  context: Context,
): Plan {
  const { tolerance } = options;
  const triggers = options.stimPicks
    ? resolvePicks(header, options.stimPicks, "stimPicks")
    : indicesOfTypes(header, ["stim"]);
  if (tolerance === undefined ? isSameRate(header.sfreq, sfreq) : header.sfreq === sfreq)
    return { header, operators: context.mode === "function" ? [finiteOnly(header)] : [] };
  const ratio = Math.abs(sfreq - header.sfreq) <= (tolerance ?? 0) ? 1 : sfreq / header.sfreq;
  const design = context.mode === "stream" ? { ...options, exactRatio: true } : options;
  if (context.mode === "stream" && ratio !== 1 && options.method === "fft") {
    const remedy =
      'Pass method "polyphase" with exactRatio: true, or resampleMethod "polyphase" to a preset.';
    throw notLive("resample", `each sample of the FFT method depends on the whole recording. ${remedy}`);
  }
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
  const triggerRatio = exact && exact.up / exact.down;
  if (exact && !options.exactRatio && exact.down > 1) {
    const message = `Offline, resampling to ${sfreq} Hz gives a stream's numbers only if the recording's length is a multiple of ${exact.down} samples. Pass exactRatio: true to have them at any length.`;
    header.warnings.push({ code: "STREAM_RESAMPLING", message });
  }
  if (hasFastChannels(header.chTypes))
    addWarnings(header.warnings, rateTooLowWarnings(header.sfreq, { rate: sfreq }));
  return {
    header: result,
    operators: [{ kind: "resample", segments, times: result.shape[1], triggers, triggerRatio }],
  };
}

/** Changes the sampling rate, as `raw.resample` and `epochs.resample`. */
export const resample: SignalStep<
  ResampleOptions & {
    /** The new rate, in Hz. */
    sfreq: number;
  },
  [sfreq: number, options?: ResampleOptions]
> = defineStep({
  name: "resample",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { sfreq: positive },
  options: resampleSchema,
  rate: ({ sfreq }) => sfreq,
  open: onEachEpoch((header, options, context, epochs) =>
    epochs
      ? planResample(
          header,
          options.sfreq,
          { ...options, pad: options.pad === "auto" ? "edge" : options.pad },
          { ...context, mode: "pipeline" },
        )
      : planResample(header, options.sfreq, options, context),
  ),
});
