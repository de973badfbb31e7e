import * as z from "zod/mini";
import { checkBelowNyquist } from "../../design/bands";
import { mainsFreq } from "../../design/notch";
import { invalid } from "../../model/errors";
import { flag, nonNegative, oneOf, positive, tied } from "../../model/options";
import { windowLength } from "../../steps/epoch";
import { type BipolarMontage, montageSchema } from "../../steps/montage/pairs";
import type { PipelineStep } from "../step-types";
import { pairing, toRate } from "./model";
import { type Preset, type PresetOptions, windowShape } from "./preset";

export interface LunaSignalOptions {
  /** The lower edge of the band-pass in Hz, or null for none. Default: 0.1. */
  bandpassLow?: number | null;
  /** The upper edge of the band-pass in Hz, or null for none. Default: 75. */
  bandpassHigh?: number | null;
  /** The mains frequency in Hz, "auto" to find it, or null for no notch. Default: 60. */
  notchFreq?: number | "auto" | null;
  /** The pairs of electrodes, or the name of a set of them. Default: "tcp". */
  montage?: BipolarMontage;
  /** The unit of the epochs' samples. Default: "uV". */
  units?: "uV" | "V";
  /** Whether each window and channel is z-scored, as the network takes it. `units` then has no effect. Default: false. */
  normalize?: boolean;
}

export const lunaShape = {
  bandpassLow: z._default(z.nullable(nonNegative), 0.1),
  bandpassHigh: z._default(z.nullable(positive), 75),
  notchFreq: z._default(mainsFreq, 60),
  montage: z.optional(montageSchema),
  units: z._default(oneOf("uV", "V"), "uV"),
  // No default: the parsed options identify the runs in a batch manifest.
  normalize: z.optional(flag),
};
export interface LunaOptions extends LunaSignalOptions, PresetOptions {}

export const lunaSchema = tied<LunaOptions>()(z.strictObject({ ...lunaShape, ...windowShape }));
type Parsed = z.output<typeof lunaSchema>;

type Band = Pick<Parsed, "bandpassLow" | "bandpassHigh" | "notchFreq">;

function checkBand({ bandpassLow, bandpassHigh, notchFreq }: Band, sfreq: number): void {
  if (bandpassHigh)
    checkBelowNyquist("bandpassHigh", bandpassHigh, sfreq, "Pass a lower bandpassHigh, or null.");
  if (bandpassLow) checkBelowNyquist("bandpassLow", bandpassLow, sfreq, "Pass a lower bandpassLow, or null.");
  if (notchFreq && notchFreq !== "auto")
    checkBelowNyquist("notchFreq", notchFreq, sfreq, "Pass notchFreq: null.");
  if (bandpassLow && bandpassHigh && bandpassLow >= bandpassHigh) {
    throw invalid(`bandpassLow must be below bandpassHigh, ${bandpassHigh}; got ${bandpassLow}.`);
  }
}

function stepsOf(options: Parsed): PipelineStep[] {
  const { montage, bandpassLow, bandpassHigh, notchFreq, resampleMethod } = options;
  const steps = pairing(montage, options.nonFinite);
  if (bandpassLow || bandpassHigh) steps.push({ step: "filter", lFreq: bandpassLow, hFreq: bandpassHigh });
  if (notchFreq) steps.push({ step: "notchFilter", freqs: notchFreq });
  steps.push(toRate(options.targetSfreq, resampleMethod));
  if (options.units === "uV" || options.normalize) steps.push({ step: "scale", factor: 1e6 });
  steps.push({ step: "epoch", duration: options.epochDur });
  if (options.normalize) steps.push({ step: "normalize", method: "zscore", ddof: 1, eps: 1e-8 });
  return steps;
}

/** The preprocessing of pulp-bio/BioFoundation. Linear steps commute, so the montage may come first. */
export const lunaPreset: Preset<Parsed> = {
  schema: lunaSchema,
  summary: "LUNA: 22 bipolar pairs, 0.1 to 75 Hz, notch, 256 Hz, 5 s windows in µV",
  layout: "luna",
  omitsEmptyBads: true,
  check(options, sfreq): void {
    windowLength("epochDur", options.epochDur, options.targetSfreq);
    checkBand(options, sfreq ?? Number.POSITIVE_INFINITY);
  },
  steps: stepsOf,
};
