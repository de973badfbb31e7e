import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { list, type Numbers, nonNegative, parseOptions, positive, tied } from "../model/options";
import type { Float64 } from "../model/types";
import { checkBelowNyquist, checkTransitions, type Transition } from "./bands";
import { designedTaps, type FirDesignOptions, firShape, linearTaps } from "./fir";

const FREQS = "a positive number, or an array of them";
export const notchFreqs = z.union([positive, list(z.array(positive).check(z.minLength(1, FREQS)))], FREQS);
export const notchFreqsOrAuto = z.union(
  [z.literal("auto"), ...notchFreqs.def.options],
  `${FREQS}, or "auto"`,
);
/** The `freqs` of a preset or a step that does more than notch. */
export const mainsFreqs = z.nullable(notchFreqsOrAuto);
export type MainsFreqs = "auto" | number | readonly number[] | Numbers | null;

export function checkMainsFreqs(freqs: z.output<typeof mainsFreqs>, sfreq: number): void {
  if (freqs === null || freqs === "auto") return;
  for (const freq of [freqs].flat())
    checkBelowNyquist("freqs", freq, sfreq, "Pass lower freqs, or null for no notch.");
}

export interface NotchWidthOptions {
  /** The width of each stop band in Hz. Default: a 200th of its frequency. */
  notchWidths?: number | readonly number[] | Numbers | null;
  /** Both transition bands of a notch together, in Hz. Default: 1. */
  transBandwidth?: number;
}

export const notchShape = {
  notchWidths: z.optional(
    z.nullable(z.union([nonNegative, list(z.array(nonNegative))], "a width or an array of widths")),
  ),
  transBandwidth: z._default(positive, 1),
};
export type NotchDesign = z.output<z.ZodMiniObject<typeof notchShape>>;

/** A fall and a rise for each notch, from low to high. `option` is what the caller calls the frequencies. */
export function notchTransitions(
  sfreq: number,
  freqs: number | readonly number[],
  { notchWidths, transBandwidth }: NotchDesign,
  option: string = "freqs",
): Transition[] {
  const centres = [freqs].flat();
  const widths = notchWidths == null ? centres.map((freq) => freq / 200) : [notchWidths].flat();
  if (widths.length !== 1 && widths.length !== centres.length) {
    throw invalid(
      `notchWidths must have one entry, or one for each of the ${centres.length} frequencies; got ${widths.length}.`,
    );
  }
  const width = transBandwidth / 2;
  const transitions = centres.flatMap((freq, i) => {
    checkBelowNyquist(option, freq, sfreq, "Leave that notch out.");
    const half = widths[i % widths.length] / 2;
    const [low, high] = [freq - half - width, freq + half + width];
    return [
      { from: low, to: low + width, width, rises: false },
      { from: high - width, to: high, width, rises: true },
    ];
  });
  transitions.sort((a, b) => a.from - b.from);
  return checkTransitions(
    transitions,
    sfreq,
    "Pass narrower notchWidths or transBandwidth, or leave that notch out.",
  );
}

export interface DesignNotchOptions extends NotchWidthOptions, FirDesignOptions {
  /** The sampling rate in Hz. */
  sfreq: number;
  /** The frequencies to take out, in Hz. */
  freqs: number | readonly number[] | Numbers;
}

const designSchema = tied<DesignNotchOptions>()(
  z.strictObject({ sfreq: positive, freqs: notchFreqs, ...notchShape, ...firShape }),
);

/** The FIR taps of `raw.notch_filter`. */
export function designNotch(options: DesignNotchOptions): Float64 {
  const parsed = parseOptions("designNotch", designSchema, options);
  const transitions = notchTransitions(parsed.sfreq, parsed.freqs, parsed);
  return designedTaps(linearTaps(parsed.sfreq, transitions, parsed), parsed.phase);
}
