// From a stream's own clock to the recorder's, by the offsets that the recorder measured every few seconds.

import { yieldToEventLoop } from "../../model/turns";

/** At `time` on the stream's clock, the recorder's was `value` ahead. */
export interface Offset {
  time: number;
  value: number;
  /** Where the file holds it. */
  position: number;
}

/** The offset is `value` + `drift` × (time − `from`), as measured between `from` and `to`. */
export interface ClockSpan {
  from: number;
  to: number;
  value: number;
  drift: number;
  position: number;
}

/** pyxdf's defaults: the error in seconds beyond which an offset counts less, and the steps that mean a reset. */
const HUBER_SECONDS = 1e-4;
const RESET = { time: { seconds: 5, spreads: 5 }, value: { seconds: 1, spreads: 10 } };
const FIT_ROUNDS = 50;
/** No crystal is off by this much. Such a slope comes from a few offsets that are close in time. */
const MOST_DRIFT = 0.1;
/** Samples may come this long before a span's first offset, or after its last. */
const SPAN_SLACK = 10;

function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function unusualSteps(offsets: readonly Offset[], key: "time" | "value"): boolean[] {
  const steps = offsets.slice(1).map((offset, i) => offset[key] - offsets[i][key]);
  const usual = median(steps);
  const errors = steps.map((step) => Math.abs(step - usual));
  const most = Math.max(RESET[key].seconds, RESET[key].spreads * median(errors));
  return errors.map((error) => error > most);
}

/** A line under Huber's loss, by reweighted least squares. */
async function fitSpan(offsets: readonly Offset[], signal?: AbortSignal): Promise<ClockSpan> {
  const { time: from, position } = offsets[0];
  const centre = median(offsets.map(({ value }) => value));
  let [level, drift] = [0, 0];
  for (let round = 0; round < FIT_ROUNDS && offsets.length > 1; round++) {
    await yieldToEventLoop(signal);
    let [sum, sumX, sumY, sumXX, sumXY] = [0, 0, 0, 0, 0];
    for (const { time, value } of offsets) {
      const x = time - from;
      const y = value - centre;
      const weight = Math.min(1, HUBER_SECONDS / Math.abs(y - level - drift * x));
      sum += weight;
      sumX += weight * x;
      sumY += weight * y;
      sumXX += weight * x * x;
      sumXY += weight * x * y;
    }
    drift = (sum * sumXY - sumX * sumY) / (sum * sumXX - sumX * sumX);
    level = (sumY - drift * sumX) / sum;
  }
  if (!(Math.abs(drift) < MOST_DRIFT)) [level, drift] = [0, 0];
  return { from, to: offsets[offsets.length - 1].time, value: centre + level, drift, position };
}

/** A span for each stretch between resets of the clock. */
export async function fitClock(offsets: readonly Offset[], signal?: AbortSignal): Promise<ClockSpan[]> {
  const [times, values] = [unusualSteps(offsets, "time"), unusualSteps(offsets, "value")];
  const spans: ClockSpan[] = [];
  for (let first = 0, i = 0; i < offsets.length; i++) {
    const ends = i === offsets.length - 1 || offsets[i + 1].time < offsets[i].time || (times[i] && values[i]);
    if (!ends) continue;
    spans.push(await fitSpan(offsets.slice(first, i + 1), signal));
    first = i + 1;
  }
  return spans;
}

/** Whether the last offset stands apart, as it does when the source closed while it was measured. */
export function endsInStrayOffset(offsets: readonly Offset[]): boolean {
  if (offsets.length < 3) return false;
  return (["time", "value"] as const).some((key) => unusualSteps(offsets, key).at(-1));
}

function distance(time: number, { from, to }: ClockSpan): number {
  return Math.max(from - time, time - to, 0);
}

/** Converts a stream's stamps, which it must be given in the file's order. */
export class Clock {
  readonly #spans: readonly ClockSpan[];
  readonly #lastPosition: number;
  readonly #delay: number;
  #span = 0;
  #previous = Number.NEGATIVE_INFINITY;

  constructor(
    spans: readonly ClockSpan[],
    { offsets, delay }: { offsets: readonly Offset[]; delay: number },
  ) {
    this.#spans = spans;
    this.#delay = delay;
    this.#lastPosition = offsets.at(-1)?.position ?? 0;
  }

  #isPastReset(time: number, position: number): boolean {
    const span = this.#spans[this.#span];
    const next = this.#spans[this.#span + 1];
    const lead = distance(time, span) - distance(time, next);
    if (next.from > span.to) return lead > 0;
    // A clock that was set back shows some times twice. Then the order of the stamps tells, or that of the chunks.
    const isLater = time < this.#previous - 1 || (position > next.position && position < this.#lastPosition);
    return lead > (isLater ? -SPAN_SLACK : SPAN_SLACK);
  }

  /** The recorder's time for a stamp that is stored at `position`, less the delay that the stream states. */
  convert(time: number, position: number): number {
    if (this.#spans.length === 0) return time - this.#delay;
    while (this.#span + 1 < this.#spans.length && this.#isPastReset(time, position)) {
      this.#span++;
      this.#previous = time;
    }
    this.#previous = time;
    const { from, value, drift } = this.#spans[this.#span];
    return time + (value + drift * (time - from)) - this.#delay;
  }
}
