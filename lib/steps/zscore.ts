import * as z from "zod/mini";
import { withoutUnits } from "../model/channel-fields";
import { range, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { goodStretches } from "../model/good-samples";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  tied,
} from "../model/options";
import { checkRecording } from "../model/recording";
import { segmentsOf } from "../model/segments";
import type { Float64, FullRecording, Own, Recording, Samples } from "../model/types";
import { dominantChannelWarnings, withOffsets } from "./doubts/dominant-channel";
import { zeroResultWarnings } from "./doubts/zero-result";
import { runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan } from "./shared/definition";
import type { Header, Levels, Standardize } from "./shared/operations";

export interface ZscoreOptions extends InPlaceOptions, CallOptions {
  /** One mean and deviation for all channels together, or one for each. Default: "global". */
  scope?: "global" | "channel";
  /** The channels to scale. Default: all but the stimulus channels. */
  picks?: Picks;
  /** Whether the global mean and deviation are those of the good channels alone. Bad ones are still scaled. Default: false. */
  ignoreBads?: boolean;
  /** Leaves the spans of annotations that begin with "bad" out of the mean and deviation. Default: false, as in the models' recipes. */
  rejectByAnnotation?: boolean;
}

export const zscoreSchema = tied<ZscoreOptions>()(
  z.strictObject({
    scope: z._default(oneOf("global", "channel"), "global"),
    picks: z.optional(picks),
    ignoreBads: z.optional(flag),
    rejectByAnnotation: z.optional(flag),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** With scope "channel" the statistics have an entry for every channel: 0 and 1 where it was passed over. */
export type Zscored<Data extends Samples, Statistic> = FullRecording<Data> & {
  mean: Statistic;
  std: Statistic;
};

/** The mean and deviation of some channels together, all of one length. */
function pool({ mean, deviation }: Levels, rows: readonly number[]): [mean: number, deviation: number] {
  const average = (of: (row: number) => number): number =>
    rows.reduce((sum, row) => sum + of(row), 0) / rows.length;
  const centre = average((row) => mean[row]);
  return [centre, Math.sqrt(average((row) => deviation[row] ** 2 + (mean[row] - centre) ** 2))];
}

function planZscore(
  header: Header,
  { scope, picks, ignoreBads, rejectByAnnotation }: z.output<typeof zscoreSchema>,
): Plan {
  const { shape, chNames, chTypes } = header;
  const channels = withoutStim(header, picks ? resolvePicks(header, picks) : range(shape[0]));
  const segments = segmentsOf(header);
  if (channels.length * segments.length === 0)
    throw invalid("zscore: there are no samples outside the stimulus channels and the gaps.");
  const measured = rejectByAnnotation ? goodStretches(header, channels) : segments;
  if (measured.length === 0)
    throw invalid("zscore: BAD annotations cover every sample. Pass rejectByAnnotation: false to use them.");
  const isGlobal = scope === "global";
  const ignored = isGlobal && ignoreBads ? header.bads : [];
  const counted = range(channels.length).filter((i) => !ignored.includes(chNames[channels[i]]));
  if (counted.length === 0)
    throw invalid("zscore: every channel is marked as bad. Unmark some, or remove ignoreBads.");
  const isPooled = isGlobal && counted.length === channels.length;
  const settle: Standardize["settle"] = (levels) => {
    const all = isPooled
      ? [levels.mean[channels.length], levels.deviation[channels.length]]
      : pool(levels, counted);
    const [means, deviations] = [levels.mean, levels.deviation].map((values, k) =>
      channels.map((_, i) => (isGlobal ? all[k] : values[i])),
    );
    const mean = new Float64Array(isGlobal ? 0 : shape[0]);
    const std = new Float64Array(mean.length).fill(1);
    for (const [i, channel] of isGlobal ? [] : channels.entries())
      [mean[channel], std[channel]] = [means[i], deviations[i]];
    const each = counted.map((i) => ({
      name: chNames[channels[i]],
      type: chTypes[channels[i]],
      mean: levels.mean[i],
      deviation: levels.deviation[i],
    }));
    const remedy = 'leave it out of picks, or pass scope: "channel"';
    const isFlat = deviations.every((deviation) => deviation === 0);
    return {
      centre: new Float64Array(means),
      // A flat channel has gain 1, and so becomes exactly zero.
      gain: new Float64Array(deviations.map((deviation) => 1 / (deviation || 1))),
      warnings: isFlat
        ? zeroResultWarnings("flat")
        : isGlobal
          ? dominantChannelWarnings(withOffsets(each), "zscore", remedy)
          : [],
      fields: isGlobal ? { mean: means[0], std: deviations[0] } : { mean, std },
    };
  };
  return {
    header: withoutUnits(header, channels),
    operations: [{ kind: "standardize", channels, segments, measured, isGlobal: isPooled, settle }],
  };
}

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
  return runAlone(caller, checked, planZscore(checked, parsed), parsed);
}

export const zscoreStep = defineStep({
  ...ON_RECORDING,
  fields: zscoreSchema.shape,
  plan: planZscore,
  notLive: () =>
    'it needs the mean and deviation of the whole recording. Use normalize, with method "zscore", after the epoch step.',
});
