import * as z from "zod/mini";
import { range, resolvePicks, withoutStim } from "../core/channels";
import { dominantChannelWarnings, withOffsets } from "../core/doubts/dominant-channel";
import { zeroResultWarnings } from "../core/doubts/zero-result";
import { invalid } from "../core/errors";
import { runJob, stageOf } from "../core/jobs";
import { whileFinite } from "../core/non-finite";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  tied,
} from "../core/options";
import { checkRecording } from "../core/recording";
import { plainRows } from "../core/rows";
import { segmentsOf } from "../core/segments";
import type { Float64, FullRecording, Own, Recording, Samples } from "../core/types";
import { transform } from "./transform";

export interface ZscoreOptions extends InPlaceOptions, CallOptions {
  /** One mean and deviation for all channels together, or one for each. Default: "global". */
  scope?: "global" | "channel";
  /** The channels to scale. Default: all but the stimulus channels. */
  picks?: Picks;
}

export const zscoreSchema = tied<ZscoreOptions>()(
  z.strictObject({
    scope: z._default(oneOf("global", "channel"), "global"),
    picks: z.optional(picks),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** With scope "channel" the statistics have an entry for every channel: 0 and 1 where it was passed over. */
export type Zscored<Data extends Samples, Statistic> = FullRecording<Data> & {
  mean: Statistic;
  std: Statistic;
};

/** Subtracts the mean and divides by the standard deviation (ddof 0), unless that is 0. Gaps are left out. */
export function zscore<Data extends Samples>(
  recording: Recording<Data>,
  options?: ZscoreOptions & { scope?: "global" },
): Promise<Zscored<Own<Data>, number>>;
export function zscore<Data extends Samples>(
  recording: Recording<Data>,
  options: ZscoreOptions & { scope: "channel" },
): Promise<Zscored<Own<Data>, Float64>>;
export function zscore<Data extends Samples>(
  recording: Recording<Data>,
  options?: ZscoreOptions,
): Promise<Zscored<Own<Data>, number | Float64>>;
export async function zscore<Data extends Samples>(
  recording: Recording<Data>,
  options?: ZscoreOptions,
): Promise<Zscored<Own<Data>, number | Float64>> {
  const caller = "zscore";
  const parsed = parseOptions(caller, zscoreSchema, options);
  const checked = checkRecording(caller, recording);
  const { data, shape, chNames } = checked;
  const channels = withoutStim(checked, parsed.picks ? resolvePicks(checked, parsed.picks) : range(shape[0]));
  const segments = segmentsOf(checked);
  if (channels.length * segments.length === 0) {
    throw invalid(`${caller}: there are no samples outside the stimulus channels and the gaps.`);
  }

  const rows = plainRows(channels);
  const means = new Float64Array(channels.length + 1);
  const deviations = new Float64Array(channels.length + 1);
  const args = {
    input: { data, times: shape[1], rows },
    filters: [],
    segments: segments.map((segment) => ({ ...segment, stages: [], outStart: 0 })),
    mean: means,
    deviation: deviations,
  };
  const measuring = stageOf(parsed, 0, 0.4);
  await whileFinite({ caller, data, shape, chNames, rows: channels, segments }, measuring, () =>
    runJob("measureRows", args, measuring),
  );

  const isGlobal = parsed.scope === "global";
  const mean = new Float64Array(shape[0]);
  const std = new Float64Array(shape[0]).fill(1);
  channels.forEach((channel, i) => {
    mean[channel] = means[isGlobal ? channels.length : i];
    std[channel] = deviations[isGlobal ? channels.length : i];
  });
  if (channels.every((channel) => std[channel] === 0)) checked.warnings.push(...zeroResultWarnings("flat"));
  else if (isGlobal) {
    const levels = channels.map((channel, i) => ({
      name: chNames[channel],
      type: checked.chTypes[channel],
      mean: means[i],
      deviation: deviations[i],
    }));
    const remedy = 'leave it out of picks, or pass scope: "channel"';
    checked.warnings.push(...dominantChannelWarnings(withOffsets(levels), "zscore", remedy));
  }
  // As gain and offset, (x - mean) / std; a flat channel has gain 1, and so becomes exactly zero.
  rows.gain.set(channels.map((channel) => 1 / (std[channel] || 1)));
  rows.offset.set(channels.map((channel, i) => -mean[channel] * rows.gain[i]));
  const call = { ...stageOf(parsed, 0.4, 1), inPlace: parsed.inPlace };
  const result = await transform(checked, { caller, channels, segments, rows }, call);
  return isGlobal ? { ...result, mean: mean[channels[0]], std: std[channels[0]] } : { ...result, mean, std };
}
