import * as z from "zod/mini";
import { bandOf, narrowed, withBands } from "../model/channel-fields";
import { dataChannels, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { checkExpansion, checkLimit } from "../model/limits";
import {
  type CallOptions,
  callShape,
  finite,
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
} from "../model/options";
import { checkRecording } from "../model/recording";
import { GAP_PREFIXES, segmentsOf } from "../model/segments";
import { count } from "../model/text";
import type { FullRecording, Own, Recording, Samples, Warning } from "../model/types";
import type { Fir, Padding } from "../native/rows";
import { bandTransitions, checkBelowNyquist, type Transition } from "./design/bands";
import {
  bandShape,
  convolveTaps,
  designedTaps,
  type FirDesignOptions,
  type FirOptions,
  firForPhase,
  firShape,
  lengthOf,
  linearTaps,
  type PassbandOptions,
  tapsSchema,
  zeroPhase,
} from "./design/fir";
import { bandSections, checkMethod, type FilterMethodOptions, iirShape, notchSections } from "./design/iir";
import { type NotchWidthOptions, notchFreqsOrAuto, notchShape, notchTransitions } from "./design/notch";
import { ringingLength } from "./design/sections";
import { addDoubts } from "./doubts";
import { rateTooLowWarnings } from "./doubts/rate-too-low";
import { asLazy, contextOf, runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan, type PlanContext } from "./shared/definition";
import { iirOperation } from "./shared/iir";
import type { Header, LazyRecording } from "./shared/operations";
import type { Transform } from "./shared/transform";
import { AUTO_NOT_LIVE, chooseNotches } from "./spectra/auto-notch";
import { findMains, type Mains } from "./spectra/line-noise";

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
  recording: Header,
  options: z.output<typeof applySchema>,
): Pick<Transform, "channels" | "segments"> {
  const picked =
    options.picks === undefined ? dataChannels(recording) : resolvePicks(recording, options.picks);
  return {
    channels: withoutStim(recording, picked),
    segments: segmentsOf(recording, ([] as string[]).concat(options.skipByAnnotation)),
  };
}

/** What designing and applying a filter takes for each tap, about. */
const DESIGN_BYTES = 128;

/** A filter pads each segment of each channel by its length, which only a wrong rate makes far longer than the input. */
function checkLength({ sfreq, shape }: Header, taps: number, segments: number, context: PlanContext): void {
  const { limits, storedBytes } = context;
  checkLimit("maxFilterLength", taps, "The filter's length in taps", limits);
  const bytes = taps * Math.max(8 * shape[0] * segments, DESIGN_BYTES);
  if (context.boundsFilters)
    checkExpansion(bytes, storedBytes, `At ${sfreq} Hz, the filters`, limits, "Check the rates.");
}

/** `firForPhase` on this thread, as a stream needs it. */
function firNow(linear: Float64Array, phase: FirOptions["phase"], pad: Padding): Fir {
  const fir = zeroPhase(linear, pad);
  if (phase === "minimum") return { ...fir, taps: designedTaps(linear, phase), delay: 0 };
  return phase === "zero" ? fir : { ...fir, taps: convolveTaps(linear, linear), delay: fir.reach };
}

function planFir(
  header: Header,
  taps: Float64Array,
  options: z.output<typeof applySchema> & Partial<FirOptions>,
  highPass?: number,
  isLive?: boolean,
): Plan {
  const region = regionOf(header, options);
  // The padding never reaches past one reflection, so the two kinds of reflection agree.
  const pad = options.pad === "reflect" ? "reflect_limited" : options.pad;
  const { phase = "zero" } = options;
  const later = (call: CallOptions): Promise<Fir> => firForPhase(taps, phase, pad, call);
  const fir = phase === "zero" || isLive ? firNow(taps, phase, pad) : later;
  header.warnings.push(
    ...shortSignalWarnings(
      taps.length,
      region.segments.map(({ length }) => length),
    ),
  );
  return { header, operations: [{ kind: "convolve", ...region, fir, highPass }] };
}

function planDesign(
  header: Header,
  options: Design,
  context: PlanContext,
  design: { transitions(): Transition[]; sections(): number[]; highPass?: number },
): Plan {
  const { caller } = context;
  checkMethod(caller, options);
  const { phase } = options;
  if (options.method === "fir" && phase !== "forward") {
    const fir = { ...options, phase };
    const transitions = design.transitions();
    if (context.boundsFilters)
      checkLength(header, lengthOf(header.sfreq, transitions, fir), segmentsOf(header).length, context);
    return planFir(header, linearTaps(header.sfreq, transitions, fir), fir, design.highPass, context.isLive);
  }
  const sections = design.sections();
  const padLength = phase === "forward" ? undefined : (options.iirParams?.padlen ?? ringingLength(sections));
  return {
    header,
    operations: [
      iirOperation(caller, regionOf(header, options), { sections: Float64Array.from(sections), padLength }),
    ],
  };
}

function planFilter(header: Header, options: z.output<typeof filterSchema>, context: PlanContext): Plan {
  const { lFreq, hFreq } = options;
  const isBandStop = !!lFreq && !!hFreq && lFreq > hFreq;
  if (header.lowestSfreq && !isBandStop)
    addDoubts(header.warnings, rateTooLowWarnings(header.lowestSfreq, { low: lFreq, high: hFreq }));
  const passed = bandOf(lFreq, hFreq);
  const { channels } = regionOf(header, options);
  const filtered = isBandStop ? header : withBands(header, channels, (band) => narrowed(band, passed));
  return planDesign(filtered, options, context, {
    transitions: () => bandTransitions(header.sfreq, options),
    sections: () => bandSections(header.sfreq, options),
    highPass: (!isBandStop && lFreq) || undefined,
  });
}

type Notch = z.output<typeof notchSchema>;

function measureMains(recording: LazyRecording, options: Notch, call: CallOptions): Promise<Mains> {
  return findMains(recording, call, regionOf(recording.header, options).channels, "notchFilter");
}

function planAutoNotch(header: Header, options: Notch, context: PlanContext<Mains>): Plan {
  checkMethod(context.caller, options);
  const given = [options.notchWidths ?? []].flat();
  if (given.length > 1) throw invalid(`With "auto", notchWidths must be one width; got ${given.length}.`);
  const { sfreq } = header;
  const margin = options.transBandwidth / 2;
  const { freqs, widths, top } = chooseNotches(header, context.prepared, margin, given[0]);
  if (freqs.length === 0 && top === undefined) return { header, operations: [] };
  const notches = { ...options, notchWidths: widths };
  return planDesign(header, options, context, {
    transitions: () => [
      ...notchTransitions(sfreq, freqs, notches),
      ...(top ? [{ from: top - margin, to: top, width: margin, rises: false }] : []),
    ],
    sections: () => [
      ...(freqs.length > 0 ? notchSections(sfreq, freqs, notches) : []),
      ...(top ? bandSections(sfreq, { ...options, lFreq: null, hFreq: top - margin }) : []),
    ],
  });
}

function planNotch(
  header: Header,
  freqs: z.output<typeof notchFreqsOrAuto>,
  options: Notch,
  context: PlanContext<Mains>,
): Plan {
  if (freqs === "auto") return planAutoNotch(header, options, context);
  return planDesign(header, options, context, {
    transitions: () => notchTransitions(header.sfreq, freqs, options),
    sections: () => notchSections(header.sfreq, freqs, options),
  });
}

function checkBand(options: z.output<typeof filterSchema>): void {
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
  return runAlone("filter", checked, planFilter(checked, parsed, contextOf("filter", checked)), parsed);
}

/** Takes out narrow bands around `freqs`, as `raw.notch_filter`. "auto" finds the mains and their harmonics. */
export async function notchFilter<Data extends Samples>(
  recording: Recording<Data>,
  freqs: number | readonly number[] | "auto",
  options?: NotchOptions,
): Promise<FullRecording<Own<Data>>> {
  const centres = parseArgument("notchFilter", "freqs", notchFreqsOrAuto, freqs);
  const parsed = parseOptions("notchFilter", notchSchema, options);
  const checked = checkRecording("notchFilter", recording);
  const mains = centres === "auto" ? await measureMains(asLazy(checked, parsed), parsed, parsed) : undefined;
  return runAlone(
    "notchFilter",
    checked,
    planNotch(checked, centres, parsed, contextOf("notchFilter", checked, mains)),
    parsed,
  );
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
  const checked = checkRecording("applyFir", recording);
  return runAlone("applyFir", checked, planFir(checked, Float64Array.from(taps), parsed), parsed);
}

function notLive({ method, phase }: Design): string | undefined {
  if (method !== "iir" || phase === "forward") return undefined;
  return 'a zero-phase IIR filter runs backwards from the end. Pass phase "forward", or method "fir".';
}

export const filterStep = defineStep({
  ...ON_RECORDING,
  fields: filterSchema.shape,
  check(fields, sfreq): void {
    checkBand(fields);
    checkMethod("filter", fields);
    if (sfreq) (fields.method === "iir" ? bandSections : bandTransitions)(sfreq, fields);
  },
  plan: planFilter,
  notLive,
});

export const notchFilterStep = defineStep({
  ...ON_RECORDING,
  fields: { freqs: notchFreqsOrAuto, ...notchSchema.shape },
  check({ freqs }, sfreq): void {
    if (sfreq && freqs !== "auto")
      for (const freq of [freqs].flat()) checkBelowNyquist("freqs", freq, sfreq, "Leave that one out.");
  },
  prepare: measureMains,
  prepares: ({ freqs }) => freqs === "auto",
  measures: ({ freqs }) => freqs === "auto",
  plan: (header, fields, context) => planNotch(header, fields.freqs, fields, context),
  notLive: (fields) => (fields.freqs === "auto" ? AUTO_NOT_LIVE : notLive(fields)),
});

export const applyFirStep = defineStep({
  ...ON_RECORDING,
  fields: {
    taps: z
      .array(finite, "an array of finite numbers")
      .check(z.refine((taps) => taps.length % 2 === 1, "odd in number")),
    ...applySchema.shape,
  },
  check: ({ taps }) => checkLimit("maxFilterLength", taps.length, "The number of taps"),
  plan: (header, fields) => planFir(header, Float64Array.from(fields.taps), fields),
});
