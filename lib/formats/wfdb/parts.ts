import { yieldToEventLoop } from "../../model/turns";
import type { DecodeTarget } from "../../native/decode";

/** Samples in a part, which is copied in one turn of the event loop. */
const PART_SAMPLES = 2 ** 18;

/** Some rows of a target, each with the calibration of what goes into it, and columns [from, to). */
export interface Region {
  rows: readonly number[];
  gain: Float64Array;
  offset: Float64Array;
  from: number;
  to: number;
}

/** Fills a region with a decoder that can only fill whole rows. `decode` is told the column at which its part starts. */
export async function fillRegion(
  target: DecodeTarget,
  { rows, gain, offset, from, to }: Region,
  decode: (part: DecodeTarget, column: number) => Promise<void>,
): Promise<void> {
  if (rows.length === 0 || from >= to) return;
  const step = Math.min(Math.ceil(PART_SAMPLES / rows.length), to - from);
  const room = new Float64Array(rows.length * step);
  for (let column = from; column < to; column += step) {
    const times = Math.min(step, to - column);
    await decode({ out: () => room.subarray(0, rows.length * times), times, gain, offset }, column);
    for (const [i, row] of rows.entries()) {
      target.out().set(room.subarray(i * times, (i + 1) * times), row * target.times + column);
    }
  }
}

export async function fillInvalid(
  target: DecodeTarget,
  { rows, from, to }: Pick<Region, "rows" | "from" | "to">,
  signal?: AbortSignal,
): Promise<void> {
  for (const row of rows) {
    for (let column = from; column < to; column += PART_SAMPLES) {
      await yieldToEventLoop(signal);
      const at = row * target.times;
      target.out().fill(Number.NaN, at + column, at + Math.min(column + PART_SAMPLES, to));
    }
  }
}
