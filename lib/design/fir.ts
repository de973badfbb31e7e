import * as z from "zod/mini";
import { ByteCache } from "../model/byte-cache";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import { roundHalfEven } from "../model/numbers";
import { autoOr, nonNegative, oneOf, parseOptions, positive, positiveInt, tied } from "../model/options";
import { isSamples } from "../model/samples";
import { count } from "../model/text";
import type { Float64, Samples } from "../model/types";
import { runNow } from "../native/jobs";
import type { Fir, Padding } from "../native/rows";
import type { Work } from "../native/work";
import { bandTransitions, type Transition } from "./bands";
import { WINDOW_NAMES, WINDOWS, type WindowName, windowed } from "./windows";

const DURATION = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?(m?s)$/i;
const duration = z.custom<`${number}s` | `${number}ms`>(
  (value) => typeof value === "string" && DURATION.test(value),
);

export interface FirDesignOptions {
  /** The FIR filter's length: taps, or a time such as "10s". Default: "auto", from the narrowest transition. */
  filterLength?: "auto" | number | `${number}s` | `${number}ms`;
  /** The window of the FIR design. Default: "hamming". */
  firWindow?: "hamming" | "hann" | "blackman";
  /** The FIR design method. Default: "firwin", the only one. */
  firDesign?: "firwin";
  /** "zero" has no delay, "zero-double" filters twice, and "minimum" is causal. Default: "zero". */
  phase?: "zero" | "zero-double" | "minimum";
}

export const firShape = {
  filterLength: autoOr(
    z.union([positiveInt, duration]),
    'a number of taps, or a time such as "10s" or "500ms"',
  ),
  firWindow: z._default(oneOf(...WINDOW_NAMES), "hamming"),
  firDesign: z._default(oneOf("firwin"), "firwin"),
  phase: z._default(oneOf("zero", "zero-double", "minimum"), "zero"),
};
export type FirOptions = z.output<z.ZodMiniObject<typeof firShape>>;

export interface PassbandOptions {
  /** The lower edge of the passband in Hz. Above `hFreq`, it makes a band-stop. Default: none, a low-pass. */
  lFreq?: number | null;
  /** The upper edge of the passband in Hz. Default: none, a high-pass. */
  hFreq?: number | null;
  /** The FIR transition's width at `lFreq`, in Hz. Default: "auto", min(max(lFreq / 4, 2), lFreq). */
  lTransBandwidth?: "auto" | number;
  /** The same width at `hFreq`, in Hz. Default: "auto", min(max(hFreq / 4, 2), sfreq / 2 - hFreq). */
  hTransBandwidth?: "auto" | number;
}

export const bandShape = {
  lFreq: z.optional(z.nullable(nonNegative)),
  hFreq: z.optional(z.nullable(positive)),
  lTransBandwidth: autoOr(positive, "a positive number"),
  hTransBandwidth: autoOr(positive, "a positive number"),
};

export const tapsSchema = z.custom<Samples | readonly number[]>(
  (value) => (isSamples(value) || Array.isArray(value)) && value.every(Number.isFinite),
  "an array of finite numbers",
);

const designs = new ByteCache<Float64Array>(8 * 2 ** 20);
const designKeys = new WeakMap<Float64Array, string>();

function designed(key: string, design: () => Float64Array): Float64Array {
  return designs.get(key, () => {
    const taps = design();
    designKeys.set(taps, key);
    return taps;
  });
}

function odd(length: number): number {
  return length % 2 === 0 ? length + 1 : length;
}

export function defaultLength(transition: number, sfreq: number, window: WindowName): number {
  return odd(Math.max(Math.ceil((WINDOWS[window].lengthFactor / transition) * sfreq), 1));
}

export function lengthOf(
  sfreq: number,
  transitions: readonly Transition[],
  { filterLength, firWindow, phase }: FirOptions,
): number {
  if (typeof filterLength === "number") return odd(filterLength);
  if (filterLength === "auto")
    return defaultLength(Math.min(...transitions.map((t) => t.width)), sfreq, firWindow);
  const seconds = Number.parseFloat(filterLength) * (/ms$/i.test(filterLength) ? 0.001 : 1);
  const length = odd(Math.max(Math.ceil(seconds * sfreq), 1));
  // MNE rounds a time up to a power of two for this phase alone.
  return phase === "zero-double" ? odd(2 ** Math.ceil(Math.log2(length))) : length;
}

/** A sum of low-passes, one for each transition and each just as long as that needs, as MNE's "firwin" design. */
function sumOfLowPasses(
  sfreq: number,
  transitions: readonly Transition[],
  length: number,
  window: WindowName,
): Float64Array {
  const taps = new Float64Array(length);
  if (transitions.at(-1)?.rises ?? true) taps[(length - 1) / 2] = 1;
  for (const transition of transitions.toReversed()) {
    const from = transition.from / (sfreq / 2);
    const to = transition.to / (sfreq / 2);
    const needed = odd(roundHalfEven(WINDOWS[window].lengthFactor / ((to - from) / 2)));
    if (needed > length) {
      throw invalid(
        `filterLength is ${count(length)} taps, but a transition band of ${transition.width} Hz needs ${count(needed)}. ` +
          "Pass a longer filterLength or a wider transition band.",
      );
    }
    const lowPass = windowed(window, needed, { from: 0, to: (from + to) / 2 });
    const offset = (length - needed) / 2;
    for (let i = 0; i < needed; i++) taps[offset + i] += transition.rises ? -lowPass[i] : lowPass[i];
  }
  return taps;
}

/** The linear-phase taps for some transitions. They are shared between calls: don't change them. */
export function linearTaps(
  sfreq: number,
  transitions: readonly Transition[],
  options: FirOptions,
): Float64Array {
  const length = lengthOf(sfreq, transitions, options);
  checkLimit("maxFilterLength", length, "The filter's length in taps");
  const key = JSON.stringify([sfreq, length, options.firWindow, transitions]);
  return designed(key, () => sumOfLowPasses(sfreq, transitions, length, options.firWindow));
}

/** As `convolveTaps`. That of two designs is a design too, and is kept like them: don't change it. */
export function mergeTaps(a: Float64Array, b: Float64Array): Float64Array {
  const [first, second] = [designKeys.get(a), designKeys.get(b)];
  return first && second ? designed(`(${first} * ${second})`, () => convolveTaps(a, b)) : convolveTaps(a, b);
}

/** The one filter that does the work of two. */
export function convolveTaps(a: Float64Array, b: Float64Array): Float64 {
  const out = new Float64Array(a.length + b.length - 1);
  runNow("convolveTaps", { a, b, out });
  return out;
}

function minimumPhaseArgs(taps: Float64Array): { taps: Float64Array; out: Float64; length: number } {
  // SciPy's choice, for a deviation of 1% in the stop band.
  const length = 2 ** Math.ceil(Math.log2(Math.max((2 * (taps.length - 1)) / 0.01, 2)));
  checkLimit("maxBytes", 32 * length, "The working memory of the minimum-phase design in bytes");
  return { taps, out: new Float64Array(taps.length), length };
}

/** A fresh copy of the taps that MNE designs: for "zero-double", those of one pass. */
export function designedTaps(linear: Float64Array, phase: FirOptions["phase"] | "forward"): Float64 {
  if (phase !== "minimum") return linear.slice();
  const args = minimumPhaseArgs(linear);
  runNow("minimumPhase", args);
  return args.out;
}

export function zeroPhase(taps: Float64Array, pad: Padding = "reflect_limited"): Fir {
  return { taps, delay: (taps.length - 1) / 2, pad, reach: taps.length - 1 };
}

/** How linear-phase taps are applied for a phase. The minimum-phase design is slow. */
export function* firForPhase(linear: Float64Array, phase: FirOptions["phase"], pad: Padding): Work<Fir> {
  const reach = linear.length - 1;
  if (phase === "zero") return zeroPhase(linear, pad);
  if (phase === "zero-double") {
    const out = new Float64Array(2 * reach + 1);
    yield { name: "convolveTaps", args: { a: linear, b: linear, out }, size: 4 * out.length };
    return { taps: out, delay: reach, pad, reach };
  }
  const args = minimumPhaseArgs(linear);
  yield { name: "minimumPhase", args };
  return { taps: args.out, delay: 0, pad, reach };
}

export interface DesignFilterOptions extends PassbandOptions, FirDesignOptions {
  /** The sampling rate in Hz. */
  sfreq: number;
}

const designSchema = tied<DesignFilterOptions>()(
  z.strictObject({ sfreq: positive, ...bandShape, ...firShape }),
);

/** The FIR taps of `mne.filter.create_filter`. */
export function designFilter(options: DesignFilterOptions): Float64 {
  const parsed = parseOptions("designFilter", designSchema, options);
  return designedTaps(linearTaps(parsed.sfreq, bandTransitions(parsed.sfreq, parsed), parsed), parsed.phase);
}

/** The options of a filter that takes every default. */
export const DEFAULT_DESIGN = {
  lTransBandwidth: "auto",
  hTransBandwidth: "auto",
  filterLength: "auto",
  firWindow: "hamming",
  firDesign: "firwin",
  phase: "zero",
} as const;
