import * as z from "zod/mini";
import { checkBelowNyquist } from "../../design/bands";
import { checkMainsFreqs, type MainsFreqs, mainsFreqs } from "../../design/notch";
import { aliasOf } from "../../model/aliases";
import { invalid } from "../../model/errors";
import { flag, nonNegative, oneOf, positive, tied } from "../../model/options";
import { windowLength } from "../../steps/epoch";
import { type BipolarMontage, montageSchema } from "../../steps/montage/pairs";
import type { PipelineStep } from "../step-types";
import { pairing, toRate } from "./model";
import { type Preset, type PresetOptions, windowShape } from "./preset";

export interface LunaSignalOptions {
  /** The lower edge of the band-pass in Hz, or null for none. Default: 0.1. */
  lFreq?: number | null;
  /** @deprecated Use `lFreq`. */
  bandpassLow?: number | null;
  /** The upper edge of the band-pass in Hz, or null for none. Default: 75. */
  hFreq?: number | null;
  /** @deprecated Use `hFreq`. */
  bandpassHigh?: number | null;
  /** The frequencies to notch out in Hz, "auto" to find the mains, or null for no notch. Default: 60. */
  freqs?: MainsFreqs;
  /** @deprecated Use `freqs`. */
  notchFreq?: MainsFreqs;
  /** The pairs of electrodes, or the name of a set of them. Default: "tcp". */
  montage?: BipolarMontage;
  /** The unit of the epochs' samples. Default: "uV". */
  units?: "uV" | "V";
  /** Whether each window and channel is z-scored, as the network takes it. `units` then has no effect. Default: false. */
  normalize?: boolean;
}

export const lunaShape = {
  lFreq: z._default(z.nullable(nonNegative), 0.1),
  bandpassLow: aliasOf("lFreq", z.nullable(nonNegative)),
  hFreq: z._default(z.nullable(positive), 75),
  bandpassHigh: aliasOf("hFreq", z.nullable(positive)),
  freqs: z._default(mainsFreqs, 60),
  notchFreq: aliasOf("freqs", mainsFreqs),
  montage: z.optional(montageSchema),
  units: z._default(oneOf("uV", "V"), "uV"),
  // No default: the parsed options identify the runs in a batch manifest.
  normalize: z.optional(flag),
};
export interface LunaOptions extends LunaSignalOptions, PresetOptions {}

export const lunaSchema = tied<LunaOptions>()(z.strictObject({ ...lunaShape, ...windowShape }));
type Parsed = z.output<typeof lunaSchema>;

type Band = Pick<Parsed, "lFreq" | "hFreq" | "freqs">;

function checkBand({ lFreq, hFreq, freqs }: Band, sfreq: number): void {
  if (hFreq) checkBelowNyquist("hFreq", hFreq, sfreq, "Pass a lower hFreq, or null.");
  if (lFreq) checkBelowNyquist("lFreq", lFreq, sfreq, "Pass a lower lFreq, or null.");
  checkMainsFreqs(freqs, sfreq);
  if (lFreq && hFreq && lFreq >= hFreq) {
    throw invalid(`lFreq must be below hFreq, ${hFreq}; got ${lFreq}.`);
  }
}

function stepsOf(options: Parsed): PipelineStep[] {
  const { montage, lFreq, hFreq, freqs, resampleMethod } = options;
  const steps = pairing(montage, options.nonFinite);
  if (lFreq || hFreq) steps.push({ step: "filter", lFreq, hFreq });
  if (freqs) steps.push({ step: "notchFilter", freqs });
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
