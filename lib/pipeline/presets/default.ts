import * as z from "zod/mini";
import { checkBelowNyquist } from "../../design/bands";
import { aliasOf } from "../../model/aliases";
import { names, nonNegative, type Picks, picks, positive, tied } from "../../model/options";
import { windowLength } from "../../steps/epoch";
import { type Preset, type PresetOptions, resampleTo, windowShape } from "./preset";

export interface PreprocessOptions extends PresetOptions {
  /** The high-pass edge in Hz, or null for none. Default: 0.5. */
  lFreq?: number | null;
  /** @deprecated Use `lFreq`. */
  hpFreq?: number | null;
  /** What the z-scores are divided by. Default: 10. */
  dataNorm?: number;
  /** Channels to fill with zeros. Default: those that the recording marks as bad. */
  bads?: readonly string[];
  /** @deprecated Use `bads`. */
  badChannels?: readonly string[];
  /** The channels to keep. Default: the EEG channels, or all data channels if there is no EEG. */
  picks?: Picks;
}

export const preprocessSchema = tied<PreprocessOptions>()(
  z.strictObject({
    lFreq: z._default(z.nullable(nonNegative), 0.5),
    hpFreq: aliasOf("lFreq", z.nullable(nonNegative)),
    dataNorm: z._default(positive, 10),
    bads: z.optional(names),
    badChannels: aliasOf("bads", names),
    picks: z.optional(picks),
    ...windowShape,
  }),
);

/** The exg crate's pipeline. It treats every picked channel alike, whatever its type. */
export const defaultPreset: Preset<z.output<typeof preprocessSchema>> = {
  schema: preprocessSchema,
  summary: "256 Hz, high-pass, average reference, one z-score, 5 s windows less their mean, over 10",
  layout: "batch",
  omitsEmptyBads: true,
  check({ lFreq, targetSfreq, epochDur }): void {
    if (lFreq) checkBelowNyquist("lFreq", lFreq, targetSfreq, "Pass a lower lFreq, or a higher targetSfreq.");
    windowLength("epochDur", epochDur, targetSfreq);
  },
  steps: ({ bads, picks, nonFinite, targetSfreq, resampleMethod, lFreq, epochDur, dataNorm }) => [
    { step: "zeroBads", bads },
    { step: "pickSignals", picks },
    ...(nonFinite === "interpolate" ? [{ step: "interpolateNonFinite" } as const] : []),
    resampleTo(targetSfreq, resampleMethod),
    ...(lFreq ? [{ step: "filter", lFreq, picks: "all" } as const] : []),
    { step: "setReference", reference: "average", picks: "all" },
    { step: "zscore" },
    { step: "epoch", duration: epochDur },
    { step: "baselineCorrect", picks: "all" },
    { step: "scale", factor: 1 / dataNorm },
  ],
};
