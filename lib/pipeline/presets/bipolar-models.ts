// CBraMod and BIOT, which take the same 16 pairs at the same rate.

import * as z from "zod/mini";
import { checkMainsFreqs, type MainsFreqs, mainsFreqs } from "../../design/notch";
import { aliasOf } from "../../model/aliases";
import { tied } from "../../model/options";
import { DOUBLE_BANANA_MONTAGE } from "../../steps/montage/pairs";
import { checkWindow, type ModelOptions, modelShape, PER_100_MICROVOLTS, pairing, toRate } from "./model";
import type { Preset } from "./preset";

const SFREQ = 200;
/** The double banana without its midline. */
const PAIRS = DOUBLE_BANANA_MONTAGE.slice(0, 16);

export interface CbramodOptions extends ModelOptions {
  /** The frequencies to notch out in Hz, "auto" to find the mains, or null for no notch. Default: 60. */
  freqs?: MainsFreqs;
  /** @deprecated Use `freqs`. */
  notchFreq?: MainsFreqs;
}

const cbramodSchema = tied<CbramodOptions>()(
  z.strictObject({
    freqs: z._default(mainsFreqs, 60),
    notchFreq: aliasOf("freqs", mainsFreqs),
    ...modelShape(10),
  }),
);
const biotSchema = tied<ModelOptions>()(z.strictObject(modelShape(10)));

/** The recipe of wjq-learning/CBraMod for TUAB. */
export const cbramodPreset: Preset<z.output<typeof cbramodSchema>> = {
  schema: cbramodSchema,
  summary: "CBraMod: 16 bipolar pairs, 200 Hz, 0.3 to 75 Hz, notch, 10 s windows in µV / 100",
  layout: "batch",
  check({ freqs, epochDur }): void {
    checkWindow(epochDur, SFREQ);
    checkMainsFreqs(freqs, SFREQ);
  },
  steps: ({ nonFinite, resampleMethod, freqs, epochDur }) => [
    ...pairing(PAIRS, nonFinite),
    { step: "scale", factor: PER_100_MICROVOLTS },
    toRate(SFREQ, resampleMethod),
    { step: "filter", lFreq: 0.3, hFreq: 75 },
    ...(freqs ? [{ step: "notchFilter", freqs } as const] : []),
    { step: "epoch", duration: epochDur },
  ],
};

/** The recipe of ycq091044/BIOT for TUAB. Its `eps` is in volts. */
export const biotPreset: Preset<z.output<typeof biotSchema>> = {
  schema: biotSchema,
  summary: "BIOT: 16 bipolar pairs, 200 Hz, no filter, 10 s windows over their 0.95 quantile",
  layout: "batch",
  check: ({ epochDur }) => checkWindow(epochDur, SFREQ),
  steps: ({ nonFinite, resampleMethod, epochDur }) => [
    ...pairing(PAIRS, nonFinite),
    toRate(SFREQ, resampleMethod),
    { step: "epoch", duration: epochDur },
    { step: "normalize", method: "quantile", q: 0.95, eps: 1e-8 },
  ],
};
