import * as z from "zod/mini";
import { invalid } from "../../core/errors";
import { list, nonNegative, parseOptions, positive } from "../../core/options";
import { checkBelowNyquist, checkTransitions, type Transition } from "./bands";
import { designedTaps, firShape, linearTaps } from "./fir";

const FREQS = "a positive number, or an array of them";
export const notchFreqs = z.union([positive, list(z.array(positive).check(z.minLength(1, FREQS)))], FREQS);

export const notchShape = {
  /** The width of each stop band in Hz; by default a 200th of its frequency. */
  notchWidths: z.optional(
    z.nullable(z.union([nonNegative, list(z.array(nonNegative))], "a width or an array of widths")),
  ),
  /** Both transition bands of a notch together, in Hz. */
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

const designSchema = z.strictObject({ sfreq: positive, freqs: notchFreqs, ...notchShape, ...firShape });
export type DesignNotchOptions = z.input<typeof designSchema>;

/** The FIR taps of `raw.notch_filter`. */
export function designNotch(options: DesignNotchOptions): Float64Array {
  const parsed = parseOptions("designNotch", designSchema, options);
  const transitions = notchTransitions(parsed.sfreq, parsed.freqs, parsed);
  return designedTaps(linearTaps(parsed.sfreq, transitions, parsed), parsed.phase);
}
