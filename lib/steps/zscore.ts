import * as z from "zod/mini";
import type { Context, Dataset, Header, Learnt, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { levelsOf, MEASURES, scaleRows } from "../engine/levels";
import { toVector, vectorSchema } from "../engine/models";
import type { Levels, Standardize } from "../engine/operators";
import type { FittedOptions, OnRecording, Step } from "../engine/signatures";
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
  picks,
  tied,
} from "../model/options";
import { segmentsOf } from "../model/segments";
import type { Float64, FullRecording, Samples } from "../model/types";
import { runJob } from "../native/jobs";
import { whileFinite } from "../native/non-finite";
import { plainRows } from "../native/rows";
import { dominantChannelWarnings, withOffsets } from "./warnings/dominant-channel";
import { zeroResultWarnings } from "./warnings/zero-result";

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

/** The statistics of `channels` among `count`, and 0 and 1 for the others. */
function byChannel(
  levels: Levels,
  channels: readonly number[],
  count: number,
): Record<"mean" | "std", Float64Array> {
  const [mean, std] = [new Float64Array(count), new Float64Array(count).fill(1)];
  for (const [i, channel] of channels.entries())
    [mean[channel], std[channel]] = [levels.mean[i], levels.deviation[i]];
  return { mean, std };
}

type Parsed = z.output<typeof zscoreSchema>;

function standardizing(
  header: Header,
  { scope, picks, ignoreBads, rejectByAnnotation }: Parsed,
): Standardize {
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
  const scaleFor: Standardize["scaleFor"] = (levels) => {
    const all = isPooled
      ? [levels.mean[channels.length], levels.deviation[channels.length]]
      : pool(levels, counted);
    const centre = new Float64Array(channels.length);
    const gain = new Float64Array(channels.length);
    let isFlat = true;
    for (let i = 0; i < channels.length; i++) {
      const deviation = isGlobal ? all[1] : levels.deviation[i];
      centre[i] = isGlobal ? all[0] : levels.mean[i];
      // A flat channel has gain 1, and so becomes exactly zero.
      gain[i] = 1 / (deviation || 1);
      isFlat &&= deviation === 0;
    }
    const each = counted.map((i) => ({
      name: chNames[channels[i]],
      type: chTypes[channels[i]],
      mean: levels.mean[i],
      deviation: levels.deviation[i],
    }));
    const remedy = 'leave it out of picks, or pass scope: "channel"';
    return {
      centre,
      gain,
      warnings: isFlat
        ? zeroResultWarnings("flat")
        : isGlobal
          ? dominantChannelWarnings(withOffsets(each), "zscore", remedy)
          : [],
      fields: isGlobal ? { mean: all[0], std: all[1] } : byChannel(levels, channels, shape[0]),
    };
  };
  return { kind: "standardize", channels, segments, measured, isGlobal: isPooled, scaleFor };
}

/** For each of the model's channels: (x − centre) × gain. */
const zscoreModel = z.object({ centre: vectorSchema, gain: vectorSchema });
type Model = z.output<typeof zscoreModel>;

async function fitZscore(
  data: Dataset<"recording">,
  options: Parsed,
  call: CallOptions,
): Promise<Model & Learnt> {
  const { channels, scaleFor } = standardizing(data.header, options);
  const chNames = channels.map((channel) => data.header.chNames[channel]);
  const rows = range(channels.length);
  const parts: [number[], Float64Array][] = [];
  for await (const recording of data.parts()) {
    for await (const tile of recording.scan(channels, standardizing(recording.header, options).measured)) {
      const measures = new Float64Array(MEASURES * rows.length);
      const input = { data: tile.data, times: tile.length, rows: plainRows(rows) };
      const args = {
        input,
        filters: [],
        segments: [{ start: 0, length: tile.length, stages: [], outStart: 0 }],
        measures,
      };
      const region = {
        caller: "zscore",
        data: tile.data,
        shape: [rows.length, tile.length],
        chNames,
        rows,
        firstSample: tile.start,
      };
      await whileFinite(region, call, () =>
        runJob("transformRows", args, { signal: call.signal, threads: call.threads }),
      );
      parts.push([rows, measures]);
    }
  }
  const { centre, gain, warnings } = scaleFor(levelsOf(rows.length, parts));
  return { centre: [...centre], gain: [...gain], chNames, warnings };
}

function openZscore(header: Header, options: Parsed, { model, rows }: Context<Model | undefined>): Plan {
  if (!model) {
    const operator = standardizing(header, options);
    return { header: withoutUnits(header, operator.channels), operators: [operator] };
  }
  const scale = {
    centre: toVector("centre", model.centre, rows.length),
    gain: toVector("gain", model.gain, rows.length),
  };
  const [mean, std] = [new Float64Array(header.shape[0]), new Float64Array(header.shape[0]).fill(1)];
  for (const [i, row] of rows.entries()) [mean[row], std[row]] = [scale.centre[i], 1 / scale.gain[i]];
  const fields = options.scope === "global" ? { mean: mean[rows[0]], std: std[rows[0]] } : { mean, std };
  const operator = scaleRows("zscore", { channels: rows, segments: segmentsOf(header) }, scale);
  return { header: { ...withoutUnits(header, rows), ...fields }, operators: [operator] };
}

type Options = ZscoreOptions & FittedOptions;

/** Subtracts the mean and divides by the standard deviation (ddof 0), unless that is 0. Gaps are left out. */
export const zscore: Step<
  Options,
  "same",
  OnRecording<[options?: Options & { scope?: "global" }], { mean: number; std: number }> &
    OnRecording<[options: Options & { scope: "channel" }], { mean: Float64; std: Float64 }> &
    OnRecording<[options?: Options], { mean: number | Float64; std: number | Float64 }>
> = defineStep({
  name: "zscore",
  takes: ["recording"],
  gives: "same",
  options: zscoreSchema,
  learning: {
    model: zscoreModel,
    needs: "nothing",
    otherwise: 'Or use normalize, with method "zscore", after the epoch step.',
    fit: fitZscore,
  },
  open: openZscore,
});
