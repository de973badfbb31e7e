import * as z from "zod/mini";
import { companionFiles } from "../../formats/open";
import { invalid } from "../../model/errors";
import { limitsSchema } from "../../model/limits";
import { callShape, nonNegative, positive, tied } from "../../model/options";
import type { Preset, PresetOptions } from "./preset";

/** A low-pass at this edge is 50 dB down at 50 Hz, so the mains need no notch. */
const BELOW_MAINS = 40;
/** This wide, it has a sixth of the usual notch's delay. */
const NOTCH = { step: "notchFilter", freqs: "auto", transBandwidth: 6, careful: true } as const;

export interface CleanOptions
  extends Pick<PresetOptions, "files" | "limits" | "signal" | "threads" | "onProgress"> {
  /** The lower band edge in Hz, or null for none. Default: 1. */
  lFreq?: number | null;
  /** The upper band edge in Hz, or null for none. Above 40, the mains are found and notched. Default: 40. */
  hFreq?: number | null;
}

const cleanSchema = tied<CleanOptions>()(
  z.strictObject({
    lFreq: z._default(z.nullable(nonNegative), 1),
    hFreq: z._default(z.nullable(positive), BELOW_MAINS),
    files: companionFiles,
    limits: z.optional(limitsSchema),
    ...callShape,
  }),
);

/** Blinks go before the high-pass, which would spread each over three seconds, and before the marking, where each would cost time. */
export const cleanPreset: Preset<z.output<typeof cleanSchema>> = {
  schema: cleanSchema,
  summary: "a recording: bad channels repaired, 1 to 40 Hz, blinks removed, bursts marked",
  layout: "batch",
  check({ lFreq, hFreq }): void {
    if (lFreq && hFreq && lFreq >= hFreq)
      throw invalid(`lFreq must be below hFreq, ${hFreq} Hz; got ${lFreq}.`);
  },
  steps: ({ lFreq, hFreq }) => [
    { step: "pickSignals", keepStim: true },
    { step: "interpolateNonFinite", careful: true },
    { step: "markBadChannels", rules: "lasting" },
    { step: "interpolateBads", careful: true },
    { step: "removeBlinks" },
    ...(!hFreq || hFreq > BELOW_MAINS ? [NOTCH] : []),
    ...(lFreq || hFreq ? [{ step: "filter", lFreq, hFreq, careful: true } as const] : []),
    { step: "annotateArtifacts" },
  ],
};
