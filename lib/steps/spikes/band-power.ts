import * as z from "zod/mini";
import { defineStep } from "../../engine/define";
import type { RecordingStep } from "../../engine/signatures";
import { callShape, positive, tied } from "../../model/options";
import { BIN_DUR, type BinOptions, checkBins, electrodesOf, planBins } from "./bins";

export interface SpikeBandPowerOptions extends BinOptions {}

function squared(unit: string): string {
  return unit && (/^\p{L}+$/u.test(unit) ? `${unit}²` : `(${unit})²`);
}

/** The mean square of each bin's reliable samples, as a recording at 1 / `binDur` Hz. Filter to the band first. */
export const spikeBandPower: RecordingStep<SpikeBandPowerOptions> = defineStep({
  name: "spikeBandPower",
  takes: ["recording"],
  gives: "same",
  options: tied<SpikeBandPowerOptions>()(
    z.strictObject({ binDur: z._default(positive, BIN_DUR), ...callShape }),
  ),
  check: checkBins,
  rate: ({ binDur }) => 1 / binDur,
  open: (header, { binDur }) =>
    planBins(header, { binDur, rows: electrodesOf(header), unitOf: squared }, "meanSquare"),
});
