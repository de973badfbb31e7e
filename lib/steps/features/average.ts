import * as z from "zod/mini";
import type { Context, EpochsHeader, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { type BatchOutput, perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { notLive } from "../../engine/steps";
import { pickSensors, selectChannels } from "../../model/channels";
import { invalid } from "../../model/errors";
import { describeSummary, type FeaturesHeader } from "../../model/features";
import { type CallOptions, callShape, type Picks, picks, tied } from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import { allocate } from "../../model/samples";
import { showList } from "../../model/text";
import type { Float64, Tensor, Warning } from "../../model/types";
import type { Work } from "../../native/work";
import { type ChannelFeatures, spectralJob } from "../spectra/input";

const CALLER = "averageEpochs";
/** The class of epochs without events, as in MNE's `make_fixed_length_epochs`. */
const ONLY_CLASS = 1;

export interface AverageEpochsOptions extends CallOptions {
  /** The channels, by name, index or type. Default: the data channels, bad ones too. */
  picks?: Picks;
}

const schema = tied<AverageEpochsOptions>()(z.strictObject({ picks: z.optional(picks), ...callShape }));

/** [classes, channels, times]. */
export interface Average extends ChannelFeatures {
  /** The events' ids, rising. Epochs without events are all of class 1. */
  classes: number[];
  /** The number of epochs in each class. */
  counts: number[];
  /** Seconds from the event. */
  times: Float64;
  /** Laid out as `data`: the epochs' standard deviation (ddof 0, as in MNE) over the root of their count. */
  standardError: Float64;
  chUnits: string[];
  chPos: Tensor;
  bads: string[];
}

/** The name of an event's id, or the id as text. */
export function className(eventId: Record<string, number> | undefined, id: number): string {
  return Object.keys(eventId ?? {}).find((name) => eventId?.[name] === id) ?? String(id);
}

function describe(header: EpochsHeader, rows: readonly number[], classes: number[]): FeaturesHeader {
  const { tmin, sfreq, eventId, shape } = header;
  const { chNames, chUnits, chPos, bads } = selectChannels(header, rows);
  const times = allocate("float64", shape[2]).map((_, i) => tmin + i / sfreq);
  const more = { chUnits, chPos, bads, ...(eventId && { eventId }) };
  return {
    ...describeSummary(header, [
      ["class", classes],
      ["channel", chNames],
      ["time", times],
    ]),
    ...more,
  };
}

function fewWarnings(header: EpochsHeader, classes: readonly number[], counts: readonly number[]): Warning[] {
  const outcomes = [
    "no epoch is left, so there is no average,",
    "there is one epoch, so the standard error of 0 means nothing,",
  ];
  return outcomes.flatMap((outcome, count) => {
    const names = classes.filter((_, k) => counts[k] === count).map((id) => className(header.eventId, id));
    const message = `${CALLER}: ${outcome} for ${showList(names)}. Reject fewer epochs, or leave such events out of eventId.`;
    return names.length > 0 ? [{ code: "FEW_EPOCHS", message }] : [];
  });
}

function planAverage(
  header: EpochsHeader,
  options: z.output<typeof schema>,
  { mode, limits }: Context,
): Plan {
  if (mode === "stream")
    throw notLive(
      CALLER,
      "it is taken over all the epochs. End the stream at the epochs, and call averageEpochs on those that you keep.",
    );
  const rows = pickSensors(header, options.picks);
  const classes = [...new Set(header.events?.map(({ id }) => id) ?? [ONLY_CLASS])].sort((a, b) => a - b);
  const places = new Map(classes.map((id, k) => [id, k]));
  const size = rows.length * header.shape[2];
  let sums: { means: Float64Array; squares: Float64Array; counts: number[] } | undefined;
  function* process(signals: FullEpochs): Work<undefined> {
    if (signals.shape[0] === 0) return;
    const zeros = (): Float64Array => allocate("float64", classes.length * size, limits);
    sums ??= { means: zeros(), squares: zeros(), counts: classes.map(() => 0) };
    const { means, squares, counts } = sums;
    const classOf = new Int32Array(signals.shape[0]).map(
      (_, i) => places.get(signals.events?.[i].id ?? ONLY_CLASS) ?? -1,
    );
    const ordinals = Float64Array.from(classOf, (k) => ++counts[k]);
    const args = { classes: classes.length, classOf, ordinals, means, squares };
    yield spectralJob({ caller: CALLER, name: "sumEpochs", signals, rows, args, work: header.shape[2] / 4 });
  }
  function* flush(): Work<BatchOutput & Partial<Average>> {
    if (!sums)
      throw invalid(`${CALLER}: there are no epochs to average. Check the events, or reject fewer epochs.`);
    const { means, squares, counts } = sums;
    sums = undefined;
    // A class may have lost all its epochs since the plan was made.
    const kept = [...counts.keys()].filter((k) => counts[k] > 0);
    for (const [to, from] of kept.entries()) {
      means.copyWithin(to * size, from * size, (from + 1) * size);
      for (let i = 0; i < size; i++)
        squares[to * size + i] = Math.sqrt(squares[from * size + i]) / counts[from];
      yield;
    }
    return {
      data: means.subarray(0, kept.length * size) as Float64,
      standardError: squares.subarray(0, kept.length * size) as Float64,
      shape: [kept.length, rows.length, header.shape[2]],
      classes: kept.map((k) => classes[k]),
      counts: kept.map((k) => counts[k]),
      warnings: fewWarnings(header, classes, counts),
    };
  }
  return { header: describe(header, rows, classes), operators: [perBatch(process, { flush })] };
}

/** The mean of each class's epochs and its standard error, as MNE's `average` and `standard_error` by event type. */
export const averageEpochs: FeatureStep<AverageEpochsOptions, Average> = defineStep({
  name: CALLER,
  takes: ["epochs"],
  gives: "features",
  options: schema,
  open: planAverage,
});
