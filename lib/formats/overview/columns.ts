// The least and the greatest sample in each column, of channels that share a rate.

import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples } from "../../model/types";
import { runJob } from "../../native/jobs";
import { runtime } from "../../native/runtime";
import type { StoredRows } from "../raw";

/** Over all channels. A tile is still in the cache when its extremes are taken. */
const TILE = { samples: 2 ** 20, columns: 2 ** 16, leastTimes: 256 };
const MOST_LANES = 8;

/** Samples of a stretch of time, in which each row starts at its index in `starts`. */
export interface Tile {
  data: Samples;
  starts: Float64Array;
}

/** A row's true values are its stored ones × gain + offset. */
export interface Rows extends Pick<StoredRows, "gain" | "offset"> {
  /** Gives a function that reads up to `times` samples at once. Its tile lasts until its next call. */
  reader(times: number): (start: number, stop: number, call: CallOptions) => Promise<Tile>;
}

export function storedRows({ dtype, gain, offset, read }: StoredRows): Rows {
  return {
    gain,
    offset,
    reader(times) {
      const room = allocateUnset(dtype, gain.length * times);
      return async (start, stop, call) => ({
        data: await read(start, stop, call, room),
        starts: gain.map((_, row) => row * (stop - start)),
      });
    },
  };
}

export function heldRows(data: Samples, nTimes: number, picked: readonly number[]): Rows {
  return {
    gain: new Float64Array(picked.length).fill(1),
    offset: new Float64Array(picked.length),
    reader: () => async (start) => ({
      data,
      starts: Float64Array.from(picked, (row) => row * nTimes + start),
    }),
  };
}

/** Samples [start, start + length) in `width` columns. */
export interface Columns {
  start: number;
  length: number;
  width: number;
}

export function firstSampleOf({ start, length, width }: Columns, column: number): number {
  return start + Math.floor((column * length) / width);
}

function columnOf({ start, length, width }: Columns, sample: number): number {
  return Math.ceil(((sample - start + 1) * width) / length) - 1;
}

/** Calibrates a row's extremes. A column without a sample of its own shows the one at its start, which the next has. */
function finishRow(out: Float64Array, columns: Columns, gain: number, offset: number): void {
  for (let k = columns.width - 1; k >= 0; k--) {
    const [low, high] = [out[2 * k], out[2 * k + 1]];
    if (low <= high) {
      out[2 * k] = (gain < 0 ? high : low) * gain + offset;
      out[2 * k + 1] = (gain < 0 ? low : high) * gain + offset;
    } else {
      const isEmpty = firstSampleOf(columns, k) === firstSampleOf(columns, k + 1);
      out[2 * k] = out[2 * k + 1] = isEmpty ? out[2 * k + 2] : Number.NaN;
    }
  }
}

/** Fills `outs`, which has [width, 2] for each row. */
export async function fillColumns(
  rows: Rows,
  columns: Columns,
  outs: readonly Float64Array[],
  { signal, threads = runtime().threads, onProgress }: CallOptions,
): Promise<void> {
  const { start, length, width } = columns;
  for (const out of outs) {
    for (let i = 0; i < out.length; i += 2) {
      out[i] = Number.POSITIVE_INFINITY;
      out[i + 1] = Number.NEGATIVE_INFINITY;
    }
    await yieldToEventLoop(signal);
  }
  const fitting = Math.min(TILE.samples, (TILE.columns * length) / width) / outs.length;
  const times = Math.min(Math.max(Math.floor(fitting), TILE.leastTimes), length);
  const tiles = Math.ceil(length / times);
  const lanes = Math.min(threads, MOST_LANES, tiles);
  const call = { signal, threads: Math.max(Math.floor(threads / lanes), 1) };
  let [next, done] = [0, 0];
  const lane = async (): Promise<void> => {
    const read = rows.reader(times);
    while (next < tiles) {
      const from = start + times * next++;
      const to = Math.min(from + times, start + length);
      const first = columnOf(columns, from);
      const count = columnOf(columns, to - 1) + 1 - first;
      const edges = new Float64Array(count + 1).map(
        (_, k) => Math.min(Math.max(firstSampleOf(columns, first + k), from), to) - from,
      );
      const found = new Float64Array(2 * count * outs.length);
      const { data, starts } = await read(from, to, call);
      await runJob("columnExtremes", { data, starts, edges, out: found }, call, (to - from) * outs.length);
      outs.forEach((out, row) => {
        for (let at = 2 * first, i = 2 * count * row; at < 2 * (first + count); at += 2, i += 2) {
          if (found[i] < out[at]) out[at] = found[i];
          if (found[i + 1] > out[at + 1]) out[at + 1] = found[i + 1];
        }
      });
      onProgress?.(++done / tiles);
    }
  };
  const stop = (error: unknown): never => {
    next = tiles;
    throw error;
  };
  const running = Array.from({ length: lanes }, () => lane().catch(stop));
  // No read outlasts the call, even if one fails.
  await Promise.all(running).finally(() => Promise.allSettled(running));
  for (const [row, out] of outs.entries()) {
    finishRow(out, columns, rows.gain[row], rows.offset[row]);
    await yieldToEventLoop(signal);
  }
}
