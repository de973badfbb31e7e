import * as z from "zod/mini";
import type { EpochsHeader, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { EpochsStep } from "../engine/signatures";
import { type Channels, dataChannels, indicesOfTypes, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  finite,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  picks,
  tied,
} from "../model/options";
import type { Epochs } from "../model/types";

export interface BaselineOptions extends InPlaceOptions, CallOptions {
  /** The baseline's start in seconds, on the epochs' time axis. Default: the epoch's first sample. */
  from?: number | null;
  /** The baseline's end in seconds, which counts too. Default: the epoch's last sample. */
  to?: number | null;
  /** The channels to correct. Default: those of the brain and the body, but not `misc`. */
  picks?: Picks;
}

export const baselineSchema = tied<BaselineOptions>()(
  z.strictObject({
    from: z.optional(z.nullable(finite)),
    to: z.optional(z.nullable(finite)),
    picks: z.optional(picks),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** In samples: a time this near a sample's is that sample's. */
const ROUNDING = 1e-6;

/** The channels whose baseline MNE corrects: the brain's and the body's, but not `misc`. */
export function baselineRows(channels: Channels): number[] {
  const rows = new Set([
    ...dataChannels(channels),
    ...indicesOfTypes(channels, ["eog", "ecg", "emg", "bio"]),
  ]);
  return [...rows].sort((a, b) => a - b);
}

/** The samples [first, end) of an epoch whose times lie in [from, to]. */
export function baselineSamples(
  caller: string,
  { shape, sfreq, tmin }: Pick<Epochs, "shape" | "sfreq" | "tmin">,
  from: number | null | undefined,
  to: number | null | undefined,
): [number, number] {
  const window = shape[shape.length - 1];
  const tmax = tmin + (window - 1) / sfreq;
  const first = Math.ceil(((from ?? tmin) - tmin) * sfreq - ROUNDING);
  const end = Math.floor(((to ?? tmax) - tmin) * sfreq + ROUNDING) + 1;
  // As in MNE, an end may lie up to one sample outside the epoch.
  if (first < -1 || end > window + 1 || Math.max(first, 0) >= Math.min(end, window)) {
    throw invalid(
      `${caller}: the baseline from ${from ?? tmin} to ${to ?? tmax} s must hold a sample and lie within the epoch, ` +
        `which runs from ${tmin} to ${tmax} s.`,
    );
  }
  return [Math.max(first, 0), Math.min(end, window)];
}

function planBaseline(header: EpochsHeader, options: z.output<typeof baselineSchema>): Plan {
  const [from, to] = baselineSamples("baselineCorrect", header, options.from, options.to);
  const channels =
    options.picks === undefined
      ? baselineRows(header)
      : withoutStim(header, resolvePicks(header, options.picks));
  return { header, operators: [{ kind: "finish", action: "baseline", channels, from, to }] };
}

/** Subtracts from each epoch's channels their mean over the baseline. */
export const baselineCorrect: EpochsStep<BaselineOptions> = defineStep({
  name: "baselineCorrect",
  takes: ["epochs"],
  gives: "same",
  options: baselineSchema,
  open: planBaseline,
});
