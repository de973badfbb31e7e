import * as z from "zod/mini";
import { bandTransitions, checkBelowNyquist, type Transition } from "../design/bands";
import {
  bandShape,
  type FirDesignOptions,
  type FirOptions,
  firForPhase,
  firShape,
  lengthOf,
  linearTaps,
  type PassbandOptions,
  tapsSchema,
} from "../design/fir";
import { bandSections, checkMethod, type FilterMethodOptions, iirShape, notchSections } from "../design/iir";
import { type NotchWidthOptions, notchFreqsOrAuto, notchShape, notchTransitions } from "../design/notch";
import { ringingLength } from "../design/sections";
import type { Context, EpochsHeader, Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { FittedOptions, SignalStep } from "../engine/signatures";
import type { Transform } from "../engine/transform";
import { bandOf, narrowed, withBands } from "../model/channel-fields";
import { dataChannels, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { checkExpansion, checkLimit } from "../model/limits";
import type { Numbers } from "../model/options";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  names,
  oneOf,
  type Picks,
  picks,
  text,
  tied,
} from "../model/options";
import { addWarnings } from "../model/result-warnings";
import { GAP_PREFIXES, segmentsOf } from "../model/segments";
import { count } from "../model/text";
import type { Samples, Warning } from "../model/types";
import type { Work } from "../native/work";
import { onEachEpoch } from "./shared/each-epoch";
import { iirOperator } from "./shared/iir";
import type { MainsModel } from "./spectra/auto-notch";
import { chooseNotches, fitMains, mainsModel } from "./spectra/auto-notch";
import { rateTooLowWarnings } from "./warnings/rate-too-low";

const NOT_LIVE =
  'a zero-phase IIR filter runs backwards from the end. Pass phase "forward", or method "fir".';

const applyShape = {
  picks: z.optional(picks),
  pad: z.optional(oneOf("reflect_limited", "reflect", "edge", "constant")),
  skipByAnnotation: z._default(z.union([text, names], "an array of strings"), GAP_PREFIXES),
  ...inPlaceShape,
  ...callShape,
};
export interface ApplyFirOptions extends InPlaceOptions, CallOptions {
  /** The channels to filter. Default: the brain channels or, if there are none, all but the stimulus channels. */
  picks?: Picks;
  /** How a FIR filter extends the signal past its ends. Default: "reflect_limited", and for epochs "edge". */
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

export interface FilterOptions extends PassbandOptions, DesignedFilterOptions {
  /** Leaves out an edge that the rate is too low for, with a warning in place of the error. Default: false. */
  careful?: boolean;
}

export const filterSchema = tied<FilterOptions>()(
  z.strictObject({ ...bandShape, ...designShape, careful: z.optional(flag) }),
);

export interface NotchOptions extends NotchWidthOptions, DesignedFilterOptions {
  /** With "auto", a recording that is too short to find the mains in gets a warning in place of the error. Default: false. */
  careful?: boolean;
}

export const notchSchema = tied<NotchOptions>()(
  z.strictObject({ ...notchShape, ...designShape, careful: z.optional(flag) }),
);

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
function checkLength({ sfreq, shape }: Header, taps: number, segments: number, context: Context): void {
  const { limits, storedBytes } = context;
  checkLimit("maxFilterLength", taps, "The filter's length in taps", limits);
  const bytes = taps * Math.max(8 * shape[0] * segments, DESIGN_BYTES);
  if (context.mode === "preset")
    checkExpansion(bytes, storedBytes, `At ${sfreq} Hz, the filters`, limits, "Check the rates.");
}

/** As in MNE, epochs are padded with their edges. */
function padded<Options extends Pick<ApplyFirOptions, "pad">>(
  options: Options,
  epochs?: EpochsHeader,
): Options {
  return epochs ? { ...options, pad: options.pad ?? "edge" } : options;
}

function* planFir(
  header: Header,
  taps: Float64Array,
  options: z.output<typeof applySchema> & Partial<FirOptions>,
  highPass?: number,
): Work<Plan> {
  const region = regionOf(header, options);
  // The padding never reaches past one reflection, so the two kinds of reflection agree.
  const pad = options.pad === "reflect" ? "reflect_limited" : (options.pad ?? "reflect_limited");
  const fir = yield* firForPhase(taps, options.phase ?? "zero", pad);
  header.warnings.push(
    ...shortSignalWarnings(
      taps.length,
      region.segments.map(({ length }) => length),
    ),
  );
  return { header, operators: [{ kind: "convolve", ...region, fir, highPass }] };
}

function planDesign(
  header: Header,
  options: Design,
  context: Context,
  design: { transitions(): Transition[]; sections(): number[]; highPass?: number },
): Plan | Work<Plan> {
  const { caller } = context;
  checkMethod(caller, options);
  const { phase } = options;
  if (options.method === "fir" && phase !== "forward") {
    const fir = { ...options, phase };
    const transitions = design.transitions();
    if (context.mode === "preset")
      checkLength(header, lengthOf(header.sfreq, transitions, fir), segmentsOf(header).length, context);
    return planFir(header, linearTaps(header.sfreq, transitions, fir), fir, design.highPass);
  }
  const sections = design.sections();
  const padLength = phase === "forward" ? undefined : (options.iirParams?.padlen ?? ringingLength(sections));
  return {
    header,
    operators: [
      iirOperator(
        caller,
        header,
        regionOf(header, options),
        { sections: Float64Array.from(sections), padLength },
        NOT_LIVE,
      ),
    ],
  };
}

/** Nearer to the Nyquist frequency than this share of it, an edge has no room for its transition. */
const HIGHEST_EDGE = 0.98;

function planFilter(
  header: Header,
  options: z.output<typeof filterSchema>,
  context: Context,
): Plan | Work<Plan> {
  const { lFreq, hFreq } = options;
  for (const edge of options.careful ? (["hFreq", "lFreq"] as const) : []) {
    if ((options[edge] ?? 0) < (HIGHEST_EDGE * header.sfreq) / 2) continue;
    const message = `At ${header.sfreq} Hz, a filter can't have an edge at ${options[edge]} Hz, so ${edge} was left out.`;
    header.warnings.push({ code: "FILTER_EDGE_LEFT_OUT", message });
    const rest = { ...options, [edge]: null };
    return rest.lFreq || rest.hFreq ? planFilter(header, rest, context) : { header, operators: [] };
  }
  const isBandStop = !!lFreq && !!hFreq && lFreq > hFreq;
  if (header.lowestSfreq && !isBandStop)
    addWarnings(header.warnings, rateTooLowWarnings(header.lowestSfreq, { low: lFreq, high: hFreq }));
  const passed = bandOf(lFreq, hFreq);
  const { channels } = regionOf(header, options);
  const filtered = isBandStop ? header : withBands(header, channels, (band) => narrowed(band, passed));
  return planDesign(filtered, options, context, {
    transitions: () => bandTransitions(header.sfreq, options),
    sections: () => bandSections(header.sfreq, options),
    highPass: (!isBandStop && lFreq) || undefined,
  });
}

type NotchFreqs = "auto" | number | readonly number[] | Numbers;
type Notch = z.output<typeof notchSchema>;

function planAutoNotch(header: Header, options: Notch, context: Context<MainsModel>): Plan | Work<Plan> {
  checkMethod(context.caller, options);
  const given = [options.notchWidths ?? []].flat();
  if (given.length > 1) throw invalid(`With "auto", notchWidths must be one width; got ${given.length}.`);
  const { sfreq } = header;
  const margin = options.transBandwidth / 2;
  const { freqs, widths, top } = chooseNotches(header, context.model, margin, given[0]);
  if (freqs.length === 0 && top === undefined) return { header, operators: [] };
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
  context: Context<MainsModel>,
): Plan | Work<Plan> {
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
export const filter: SignalStep<FilterOptions, [options: FilterOptions]> = defineStep({
  name: "filter",
  takes: ["recording", "epochs"],
  gives: "same",
  options: filterSchema,
  check(options, sfreq): void {
    checkBand(options);
    checkMethod("filter", options);
    if (sfreq && !options.careful)
      (options.method === "iir" ? bandSections : bandTransitions)(sfreq, options);
  },
  open: onEachEpoch((header, options, context, epochs) =>
    planFilter(header, padded(options, epochs), context),
  ),
});

/** Takes out narrow bands around `freqs`, as `raw.notch_filter`. "auto" finds the mains and their harmonics. */
export const notchFilter: SignalStep<
  NotchOptions &
    FittedOptions & {
      /** The frequencies to take out, in Hz, or "auto" for the mains and their harmonics. */
      freqs: NotchFreqs;
    },
  [freqs: NotchFreqs, options?: NotchOptions & FittedOptions]
> = defineStep({
  name: "notchFilter",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { freqs: notchFreqsOrAuto },
  options: notchSchema,
  check({ freqs }, sfreq): void {
    if (sfreq && freqs !== "auto")
      for (const freq of [freqs].flat()) checkBelowNyquist("freqs", freq, sfreq, "Leave that one out.");
  },
  learning: {
    model: mainsModel,
    when: ({ freqs }) => freqs === "auto",
    otherwise: "Or run detectLineNoise on the first seconds, and pass the frequencies.",
    fit: (data, options, call) =>
      fitMains("notchFilter", data, regionOf({ ...data.header, annotations: [] }, options).channels, {
        ...call,
        careful: options.careful,
      }),
  },
  open: onEachEpoch((header, options, context, epochs) =>
    planNotch(header, options.freqs, padded(options, epochs), context),
  ),
});

/** Convolves with `taps` and takes out their delay, with MNE's padding at the edges. */
export const applyFir: SignalStep<
  ApplyFirOptions & {
    /** The filter's impulse response. */
    taps: Samples | readonly number[];
  },
  [taps: Samples | readonly number[], options?: ApplyFirOptions]
> = defineStep({
  name: "applyFir",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { taps: tapsSchema },
  options: applySchema,
  check({ taps: { length } }): void {
    if (length % 2 === 0) throw invalid(`a zero-phase filter needs an odd number of taps; got ${length}.`);
    checkLimit("maxFilterLength", length, "the number of taps");
  },
  open: onEachEpoch((header, options, _, epochs) =>
    planFir(header, Float64Array.from(options.taps), padded(options, epochs)),
  ),
});
