import * as z from "zod/mini";
import { range } from "../../model/channels";
import { ExgError, invalid } from "../../model/errors";
import { checkFeatures } from "../../model/features";
import { finite, oneOf, parseOptions, tied } from "../../model/options";
import { show } from "../../model/text";
import { type Average, className } from "./average";

const CALLER = "measurePeak";
/** In seconds: a sample this near the window's edge lies on it. */
const ROUNDING = 1e-9;

export interface MeasurePeakOptions {
  /** The window's first time, in seconds from the event. Default: the start. */
  tmin?: number | null;
  /** The window's last time. Default: the end. */
  tmax?: number | null;
  /** Looks for the highest value, the lowest, or that of the largest size. MNE's short words do too. Default: "absolute". */
  polarity?: "positive" | "negative" | "absolute" | "pos" | "neg" | "abs";
}

const schema = tied<MeasurePeakOptions>()(
  z.strictObject({
    tmin: z.optional(z.nullable(finite)),
    tmax: z.optional(z.nullable(finite)),
    polarity: z._default(oneOf("positive", "negative", "absolute", "pos", "neg", "abs"), "absolute"),
  }),
);

/** Of one channel in one class's average. */
export interface Peak {
  /** The event's id and its name. */
  class: number;
  label: string;
  channel: string;
  /** Seconds from the event. */
  latency: number;
  /** The value there, with its sign. */
  amplitude: number;
  /** The mean over the window. */
  mean: number;
  /** Whether the extreme is the window's first or last sample, and so may be no peak at all. */
  atEdge: boolean;
}

function checkAverage(given: Average): Average {
  const average = checkFeatures(CALLER, given) as Average;
  const { dims, shape, classes, chNames, times } = average;
  const isLabelled = [classes, chNames, times].every((labels, axis) => labels?.length === shape[axis]);
  if (dims.join() === "class,channel,time" && isLabelled) return average;
  throw invalid(
    `${CALLER}: it takes the result of averageEpochs, with its classes, chNames and times; these features have the axes ${show(dims)}.`,
  );
}

/** The extreme and the mean in a window of time, with a row for each class and channel, in the average's order. */
export function measurePeak(average: Average, options?: MeasurePeakOptions): Peak[] {
  const { tmin, tmax, polarity } = parseOptions(CALLER, schema, options);
  const { data, classes, chNames, times, eventId } = checkAverage(average);
  const [start, end] = [times[0], times[times.length - 1]];
  const window = range(times.length).filter(
    (t) => times[t] >= (tmin ?? start) - ROUNDING && times[t] <= (tmax ?? end) + ROUNDING,
  );
  if (window.length === 0) {
    throw invalid(
      `${CALLER}: no sample lies from tmin ${tmin ?? start} to tmax ${tmax ?? end} s; the average runs from ${start} to ${end} s. Give times in seconds.`,
    );
  }
  const sign = polarity.startsWith("neg") ? -1 : 1;
  const heightOf = polarity.startsWith("abs") ? Math.abs : (value: number): number => sign * value;
  return classes.flatMap((id, k) => {
    const label = className(eventId, id);
    return chNames.map((channel, c) => {
      const row = data.subarray((k * chNames.length + c) * times.length);
      const mean = window.reduce((sum, t) => sum + row[t], 0) / window.length;
      if (!Number.isFinite(mean))
        throw new ExgError(
          "EXG_NON_FINITE",
          `${CALLER}: ${show(channel)} is not finite in the average of ${show(label)}. Leave that channel out.`,
        );
      const at = window.reduce((best, t) => (heightOf(row[t]) > heightOf(row[best]) ? t : best));
      const atEdge = at === window[0] || at === window[window.length - 1];
      return { class: id, label, channel, latency: times[at], amplitude: row[at], mean, atEdge };
    });
  });
}
