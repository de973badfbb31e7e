import * as z from "zod/mini";
import { dataChannels, resolvePicks, withoutStim } from "../core/channels";
import { invalid } from "../core/errors";
import { stageOf } from "../core/jobs";
import { checkLimit } from "../core/limits";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  names,
  oneOf,
  type Picks,
  parseArgument,
  parseOptions,
  picks,
  text,
  tied,
} from "../core/options";
import { checkRecording } from "../core/recording";

import { GAP_PREFIXES, segmentsOf } from "../core/segments";
import { count } from "../core/text";
import type { FullRecording, Own, Recording, Samples, Warning } from "../core/types";
import { bandTransitions, type Transition } from "./design/bands";
import {
  bandShape,
  type FirDesignOptions,
  type FirOptions,
  firForPhase,
  firShape,
  linearTaps,
  type PassbandOptions,
  tapsSchema,
  zeroPhase,
} from "./design/fir";
import { bandSections, checkMethod, type FilterMethodOptions, iirShape, notchSections } from "./design/iir";
import { type NotchWidthOptions, notchFreqs, notchShape, notchTransitions } from "./design/notch";
import { ringingLength } from "./design/sections";
import { type Transform, transform } from "./transform";

const applyShape = {
  picks: z.optional(picks),
  pad: z._default(oneOf("reflect_limited", "reflect", "edge", "constant"), "reflect_limited"),
  skipByAnnotation: z._default(z.union([text, names], "an array of strings"), GAP_PREFIXES),
  ...inPlaceShape,
  ...callShape,
};
export interface ApplyFirOptions extends InPlaceOptions, CallOptions {
  /** The channels to filter. Default: the brain channels or, if there are none, all but the stimulus channels. */
  picks?: Picks;
  /** How a FIR filter extends the signal past its ends. Default: "reflect_limited". */
  pad?: "reflect_limited" | "reflect" | "edge" | "constant";
  /** Annotations that begin like this are gaps, and each segment between them is filtered alone. Default: ["edge", "bad_acq_skip"]. */
  skipByAnnotation?: string | readonly string[];
}

const applySchema = tied<ApplyFirOptions>()(z.strictObject(applyShape));

export interface DesignedFilterOptions
  extends Omit<FirDesignOptions, "phase">,
    FilterMethodOptions,
    ApplyFirOptions {
  /** "zero" and "zero-double" have no delay; "minimum" (FIR) and "forward" (IIR) are causal. Default: "zero". */
  phase?: "zero" | "zero-double" | "minimum" | "forward";
}

const designShape = {
  ...firShape,
  ...iirShape,
  phase: z._default(oneOf("zero", "zero-double", "minimum", "forward"), "zero"),
  ...applyShape,
};
type Design = z.output<z.ZodMiniObject<typeof designShape>>;

export interface FilterOptions extends PassbandOptions, DesignedFilterOptions {}

export const filterSchema = tied<FilterOptions>()(z.strictObject({ ...bandShape, ...designShape }));

export interface NotchOptions extends NotchWidthOptions, DesignedFilterOptions {}

export const notchSchema = tied<NotchOptions>()(z.strictObject({ ...notchShape, ...designShape }));

/** MNE warns of the same. */
export function shortSignalWarnings(taps: number, lengths: readonly number[]): Warning[] {
  const shortest = lengths.reduce((a, b) => Math.min(a, b), taps);
  if (shortest >= taps) return [];
  const message = `The filter (${count(taps)} taps) is longer than a stretch of ${count(shortest)} samples, so distortion is likely there.`;
  return [{ code: "FILTER_TOO_LONG", message }];
}

function regionOf(
  recording: FullRecording,
  options: z.output<typeof applySchema>,
): Pick<Transform, "channels" | "segments"> {
  const picked =
    options.picks === undefined ? dataChannels(recording) : resolvePicks(recording, options.picks);
  return {
    channels: withoutStim(recording, picked),
    segments: segmentsOf(recording, [options.skipByAnnotation].flat()),
  };
}

async function runFir<Data extends Samples>(
  caller: string,
  recording: FullRecording<Data>,
  taps: Float64Array,
  options: z.output<typeof applySchema> & Partial<FirOptions>,
): Promise<FullRecording<Data>> {
  const region = regionOf(recording, options);
  // The padding never reaches past one reflection, so the two kinds of reflection agree.
  const pad = options.pad === "reflect" ? "reflect_limited" : options.pad;
  const { phase = "zero" } = options;
  // No await for the usual phase, so that the job has its buffers before the caller goes on.
  const fir =
    phase === "zero" ? zeroPhase(taps, pad) : await firForPhase(taps, phase, pad, stageOf(options, 0, 0));
  const lengths = region.segments.map(({ length }) => length);
  recording.warnings.push(...shortSignalWarnings(taps.length, lengths));
  return transform(recording, { caller, ...region, fir }, options);
}

function runDesign<Data extends Samples>(
  caller: string,
  recording: FullRecording<Data>,
  options: Design,
  design: { transitions(): Transition[]; sections(): number[] },
): Promise<FullRecording<Data>> {
  checkMethod(caller, options);
  const { phase } = options;
  if (options.method === "fir" && phase !== "forward") {
    const fir = { ...options, phase };
    return runFir(caller, recording, linearTaps(recording.sfreq, design.transitions(), fir), fir);
  }
  const sections = design.sections();
  const padLength = phase === "forward" ? undefined : (options.iirParams?.padlen ?? ringingLength(sections));
  const iir = { sections: Float64Array.from(sections), padLength };
  return transform(recording, { caller, ...regionOf(recording, options), iir }, options);
}

export function checkBand(options: z.output<typeof filterSchema>): void {
  if (options.lFreq !== undefined || options.hFreq !== undefined || options.iirParams?.sos) return;
  throw invalid("A filter needs lFreq, hFreq or both.");
}

/** High-pass, low-pass, band-pass or band-stop, as `raw.filter`. */
export async function filter<Data extends Samples>(
  recording: Recording<Data>,
  options: FilterOptions,
): Promise<FullRecording<Own<Data>>> {
  const parsed = parseOptions("filter", filterSchema, options);
  const checked = checkRecording("filter", recording);
  checkBand(parsed);
  return runDesign("filter", checked, parsed, {
    transitions: () => bandTransitions(checked.sfreq, parsed),
    sections: () => bandSections(checked.sfreq, parsed),
  });
}

/** Takes out narrow bands around `freqs`, as `raw.notch_filter`. */
export async function notchFilter<Data extends Samples>(
  recording: Recording<Data>,
  freqs: number | readonly number[],
  options?: NotchOptions,
): Promise<FullRecording<Own<Data>>> {
  const centres = parseArgument("notchFilter", "freqs", notchFreqs, freqs);
  const parsed = parseOptions("notchFilter", notchSchema, options);
  const checked = checkRecording("notchFilter", recording);
  return runDesign("notchFilter", checked, parsed, {
    transitions: () => notchTransitions(checked.sfreq, centres, parsed),
    sections: () => notchSections(checked.sfreq, centres, parsed),
  });
}

/** Convolves with `taps` and takes out their delay, with MNE's padding at the edges. */
export async function applyFir<Data extends Samples>(
  recording: Recording<Data>,
  taps: Samples | readonly number[],
  options?: ApplyFirOptions,
): Promise<FullRecording<Own<Data>>> {
  const parsed = parseOptions("applyFir", applySchema, options);
  const { length } = parseArgument("applyFir", "taps", tapsSchema, taps);
  if (length % 2 === 0)
    throw invalid(`applyFir: a zero-phase filter needs an odd number of taps; got ${length}.`);
  checkLimit("maxFilterLength", length, "applyFir: the number of taps");
  return runFir("applyFir", checkRecording("applyFir", recording), Float64Array.from(taps), parsed);
}
