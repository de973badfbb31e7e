import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { toVector } from "../../engine/models";
import type { FittedOptions, RecordingStep } from "../../engine/signatures";
import { plural } from "../../model/figures";
import { callShape, finite, nonNegative, positive, tied } from "../../model/options";
import { BIN_DUR, type BinOptions, binnedHeader, checkBins, electrodesOf, planBins, samplesIn } from "./bins";
import { fitNoise } from "./noise";

export interface SpikeCountsOptions extends BinOptions {
  /** The level to cross, in multiples of the channel's noise: downwards if negative, else upwards. Default: -4.5. */
  threshold?: number;
  /** Seconds after a spike in which its channel has no other. Default: 0.001. */
  refractory?: number;
}

const schema = tied<SpikeCountsOptions>()(
  z.strictObject({
    threshold: z._default(finite.check(z.refine((level) => level !== 0, "a number other than 0")), -4.5),
    refractory: z._default(nonNegative, 0.001),
    binDur: z._default(positive, BIN_DUR),
    ...callShape,
  }),
);

const unitOf = (): string => "";

/** Each bin's threshold crossings, as a recording at 1 / `binDur` Hz. It learns each channel's noise. High-pass first. */
export const spikeCounts: RecordingStep<SpikeCountsOptions & FittedOptions> = defineStep({
  name: "spikeCounts",
  takes: ["recording"],
  gives: "same",
  options: schema,
  check: checkBins,
  rate: ({ binDur }) => 1 / binDur,
  learning: {
    model: z.object({ noise: z.array(nonNegative, "an array of numbers, 0 or more") }),
    fit: fitNoise,
    summary: ({ noise }, { threshold }) =>
      `Counted crossings of ${threshold} times the noise on ${plural(noise.length, "channel")}.`,
    otherwise: "spikeBandPower needs no model.",
    describe: (header, { binDur }) => binnedHeader(header, { binDur, rows: electrodesOf(header), unitOf }),
  },
  open(header, { threshold, refractory, binDur }, { model, rows }): Plan[] {
    const noise = toVector("noise", model.noise, rows.length);
    const levels = new Map(rows.map((row, i) => [row, threshold * noise[i]]));
    return planBins(header, { binDur, rows, unitOf }, "crossings", (kept) => ({
      levels: Float64Array.from(kept, (row) => levels.get(row) ?? 0),
      refractory: Math.floor(samplesIn(refractory, header.sfreq)),
    }));
  },
});
