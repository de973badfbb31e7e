import * as z from "zod/mini";
import { type Channels, dataChannels, indicesOfTypes } from "../core/channels";
import { invalid } from "../core/errors";
import { runJob } from "../core/jobs";
import { whileFinite } from "../core/non-finite";
import {
  type CallOptions,
  callShape,
  finite,
  type InPlaceOptions,
  inPlaceShape,
  parseOptions,
  tied,
} from "../core/options";
import { checkEpochs, type EpochsInput } from "../core/recording";
import { allocateLike } from "../core/samples";
import type { Epochs, Own, Samples } from "../core/types";

export interface BaselineOptions extends InPlaceOptions, CallOptions {
  /** The baseline's start in seconds, on the epochs' time axis. Default: the epoch's first sample. */
  from?: number | null;
  /** The baseline's end in seconds, which counts too. Default: the epoch's last sample. */
  to?: number | null;
}

export const baselineSchema = tied<BaselineOptions>()(
  z.strictObject({
    from: z.optional(z.nullable(finite)),
    to: z.optional(z.nullable(finite)),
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

/** The epochs' samples, with `rows` less their mean over the samples [from, to). */
export async function subtractBaseline<Data extends Samples>(
  caller: string,
  { data, shape, chNames }: Epochs<Data>,
  rows: readonly number[],
  [from, to]: [number, number],
  call: CallOptions & { inPlace: boolean },
): Promise<Data> {
  const out = call.inPlace ? data : allocateLike(data);
  const corrected = new Uint8Array(shape[1]);
  for (const row of rows) corrected[row] = 1;
  await whileFinite({ caller, data, shape, chNames, rows }, call, () =>
    runJob("subtractBaseline", { data, out, corrected, window: shape[2], from, to }, call, data.length),
  );
  return out;
}

/** Subtracts from each epoch's channels their mean over the baseline. */
export async function baselineCorrect<Data extends Samples>(
  epochs: EpochsInput<Data>,
  options?: BaselineOptions,
): Promise<Epochs<Own<Data>>> {
  const caller = "baselineCorrect";
  const parsed = parseOptions(caller, baselineSchema, options);
  const checked = checkEpochs(caller, epochs);
  const span = baselineSamples(caller, checked, parsed.from, parsed.to);
  const rows = baselineRows(checked);
  return { ...checked, data: await subtractBaseline(caller, checked, rows, span, parsed) };
}
