// The options and lengths of Welch's method and of the multitaper method, by MNE's rules.

import * as z from "zod/mini";
import { WINDOW_NAMES, WINDOWS, type WindowName } from "../../design/windows";
import { invalid } from "../../model/errors";
import { flag, index, oneOf, positive, positiveInt } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import { checkWorkingSize } from "./input";

export interface WelchOptions {
  /** Welch: the transform's length in samples. Default: 2048, or all samples if they are fewer. */
  nFft?: number;
  /** Welch: samples in a window, which is padded to `nFft`. Default: `nFft`. */
  nPerSeg?: number;
  /** Welch: samples that consecutive windows share. Default: 0. */
  nOverlap?: number;
  /** Welch: the taper of each window. Default: "hamming". */
  window?: WindowName | "boxcar";
  /** Welch: how the windows' spectra are combined. Default: "mean". */
  average?: "mean" | "median";
}

export const welchShape = {
  nFft: z.optional(positiveInt),
  nPerSeg: z.optional(positiveInt),
  nOverlap: z.optional(index),
  window: z.optional(oneOf(...WINDOW_NAMES, "boxcar")),
  average: z.optional(oneOf("mean", "median")),
};

export interface MultitaperOptions {
  /** Multitaper: the whole width of the smoothing, in Hz. Default: 8 bins. */
  bandwidth?: number;
  /** Multitaper: weights the tapers anew at each frequency. Default: false. */
  adaptive?: boolean;
  /** Multitaper: the most passes for the adaptive weights. Default: 150. */
  maxIter?: number;
  /** Multitaper: keeps only tapers with over 90% of their energy in the band. Default: true. */
  lowBias?: boolean;
  /** Multitaper: "full" also divides by the rate, which gives a density per Hz. Default: "length". */
  normalization?: "length" | "full";
}

export const multitaperShape = {
  bandwidth: z.optional(positive),
  adaptive: z.optional(flag),
  maxIter: z.optional(positiveInt),
  lowBias: z.optional(flag),
  normalization: z.optional(oneOf("length", "full")),
};

interface Extent {
  caller: string;
  sfreq: number;
  /** The samples asked for, and what BAD annotations leave of them. */
  span: Stretch;
  good: Stretch[];
}

interface Plan {
  nFft: number;
  /** Hz between bins, rounded as in MNE so that the same bins lie within fmin and fmax. */
  spacing: number;
  segments: Stretch[];
  args: NativeArgs;
  work: number;
  checkSize(bins: number): void;
  /** To be asked once the job has run. */
  warnings(): Warning[];
}

/** An awkward length is transformed as a complex one of up to three times its size. */
export const TRANSFORM_ROOM = 6;

export function planWelch(
  { caller, sfreq, span, good }: Extent,
  options: z.output<z.ZodMiniObject<typeof welchShape>>,
): Plan {
  const { nFft = Math.min(span.length, 2048), nOverlap = 0, window = "hamming" } = options;
  if (span.length < 2) throw invalid(`${caller}: a spectrum needs at least 2 samples; got 1.`);
  if (options.nPerSeg === undefined && nFft > span.length) {
    throw invalid(
      `${caller}: nFft is ${count(nFft)}, but there are only ${count(span.length)} samples. Lower it, or set nPerSeg to pad with zeros.`,
    );
  }
  const nPerSeg = Math.min(options.nPerSeg ?? nFft, nFft, span.length);
  if (nOverlap >= nPerSeg) {
    throw invalid(
      `${caller}: nOverlap must be less than the window's ${count(nPerSeg)} samples; got ${count(nOverlap)}.`,
    );
  }
  const segments = good.filter(({ length }) => length > nOverlap);
  if (segments.length === 0) {
    throw invalid(
      `${caller}: BAD annotations leave no stretch of more than ${count(nOverlap)} samples. Pass rejectByAnnotation: false to use them all.`,
    );
  }
  const windows = Math.ceil(span.length / (nPerSeg - nOverlap));
  const median = options.average === "median";
  const short = good.filter(({ length }) => length < nPerSeg).length;
  const message =
    `${caller}: ${count(short)} of the stretches between BAD annotations are shorter than the window of ${count(nPerSeg)} samples. ` +
    `${count(good.length - segments.length)} were left out as no longer than nOverlap, and the rest got a shorter window.`;
  return {
    nFft,
    spacing: sfreq / nFft,
    segments,
    args: {
      nFft,
      nPerSeg,
      nOverlap,
      median,
      terms: Float64Array.from(window === "boxcar" ? [1, 0, 0] : WINDOWS[window].terms),
      spans: Float64Array.from(segments.flatMap(({ start, length }) => [start, length])),
      scale: 1 / sfreq,
    },
    work: (windows + segments.length) * nFft,
    checkSize: (bins) =>
      checkWorkingSize(caller, Math.max(TRANSFORM_ROOM * nFft, median ? bins * windows : 0)),
    warnings: () => (short > 0 ? [{ code: "SHORT_SEGMENT", message }] : []),
  };
}

export function planMultitaper(
  { caller, sfreq, span, good }: Extent,
  options: z.output<z.ZodMiniObject<typeof multitaperShape>>,
): Plan {
  const { bandwidth, adaptive = false, lowBias = true, maxIter = 150 } = options;
  const { length } = span;
  if (good[0]?.length !== length) {
    throw invalid(
      `${caller}: the multitaper method cannot skip BAD annotations. Use method: "welch", or pass rejectByAnnotation: false.`,
    );
  }
  const halfBandwidth = bandwidth === undefined ? 4 : (bandwidth * length) / (2 * sfreq);
  if (bandwidth === undefined && length <= 8) {
    throw invalid(`${caller}: the multitaper method needs at least 9 samples; got ${length}.`);
  }
  if (halfBandwidth < 0.5 || 2 * halfBandwidth >= length) {
    throw invalid(
      `${caller}: with ${count(length)} samples, bandwidth must be at least ${sfreq / length} and below ${sfreq} Hz; got ${bandwidth}.`,
    );
  }
  const tapers = Math.floor(2 * halfBandwidth);
  const tapersUsed = new Float64Array(1);
  const scale = options.normalization === "full" ? 1 / sfreq : 1;
  const message = `${caller}: adaptive weights need 3 tapers, so fixed ones were used. Raise bandwidth.`;
  return {
    nFft: length,
    spacing: 1 / (length * (1 / sfreq)),
    segments: [span],
    args: { ...span, halfBandwidth, adaptive, lowBias, maxIter, scale, tapersUsed },
    work: tapers * length * (adaptive ? 16 : 4),
    checkSize: (bins) =>
      checkWorkingSize(
        caller,
        Math.max(Math.max(TRANSFORM_ROOM, tapers / 4) * length, adaptive ? bins * tapers : 0),
      ),
    warnings: () => (adaptive && tapersUsed[0] < 3 ? [{ code: "FEW_TAPERS", message }] : []),
  };
}
