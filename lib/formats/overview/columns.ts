// The least and the greatest sample in each column, of channels that share a rate.

import { inLanes } from "../../model/lanes";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples } from "../../model/types";
import { columnExtremes } from "../../native/extremes";
import { runtime } from "../../native/runtime";
import type { StoredExtremes, StoredFile, StoredRows } from "../raw";

/** Over all channels. Decoded samples are still in the cache when their extremes are taken. */
const TILE = { decoded: 2 ** 20, stored: 2 ** 23, columns: 2 ** 16, leastTimes: 256 };
const MOST_LANES = 8;

/** A row's true values are its stored ones × gain + offset. */
export interface Rows extends Pick<StoredRows, "gain" | "offset"> {
  tileSamples: number;
  /** Gives a function for up to `times` samples of each row, which takes one call at a time. */
  open(times: number): StoredExtremes["fill"];
}

export function rowsOfFile(file: StoredFile, channels: readonly number[]): Rows {
  const stored = file.extremesOf(channels);
  if (stored) return { ...stored, tileSamples: TILE.stored, open: () => stored.fill };
  const { dtype, gain, offset, read } = file.open(channels);
  const open: Rows["open"] = (times) => {
    const room = allocateUnset(dtype, gain.length * times);
    return async (edges, out, call) => {
      const [start, stop] = [edges[0], edges[edges.length - 1]];
      const tile = {
        data: await read(start, stop, call, room),
        starts: gain.map((_, row) => row * (stop - start)),
      };
      await columnExtremes(
        tile,
        edges.map((edge) => edge - start),
        out,
        call,
      );
    };
  };
  return { gain, offset, tileSamples: TILE.decoded, open };
}

export function rowsInMemory(data: Samples, nTimes: number, picked: readonly number[]): Rows {
  const starts = Float64Array.from(picked, (row) => row * nTimes);
  return {
    gain: starts.map(() => 1),
    offset: starts.map(() => 0),
    tileSamples: TILE.stored,
    open: () => (edges, out, call) => columnExtremes({ data, starts }, edges, out, call),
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

/** Makes each range empty. */
function clear(out: Float64Array): void {
  out.set([Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY]);
  for (let done = 2; done < out.length; done *= 2) out.copyWithin(done, 0, done);
}

/** Puts a tile's ranges in a row, from `at` on. Only its first and last column can reach into other tiles. */
function merge(found: Float64Array, out: Float64Array, at: number): void {
  const last = found.length - 2;
  for (const i of [0, last]) {
    if (out[at + i] < found[i]) found[i] = out[at + i];
    if (out[at + i + 1] > found[i + 1]) found[i + 1] = out[at + i + 1];
  }
  out.set(found, at);
}

/** Calibrates a row's extremes. A column without a sample of its own shows the one at its start, which the next has. */
function finishRow(out: Float64Array, columns: Columns, gain: number, offset: number): void {
  for (let k = columns.width - 1; k >= 0; k--) {
    const low = out[2 * k];
    const high = out[2 * k + 1];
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
    clear(out);
    await yieldToEventLoop(signal);
  }
  const fitting = Math.min(rows.tileSamples, (TILE.columns * length) / width) / outs.length;
  const times = Math.min(Math.max(Math.floor(fitting), TILE.leastTimes), length);
  const tiles = Math.ceil(length / times);
  const lanes = Math.min(threads, MOST_LANES, tiles);
  const call = { signal, threads: Math.max(Math.floor(threads / lanes), 1) };
  let done = 0;
  await inLanes(tiles, lanes, () => {
    const fill = rows.open(times);
    return async (tile) => {
      const from = start + times * tile;
      const to = Math.min(from + times, start + length);
      const first = columnOf(columns, from);
      const count = columnOf(columns, to - 1) + 1 - first;
      const edges = new Float64Array(count + 1).map((_, k) =>
        Math.min(Math.max(firstSampleOf(columns, first + k), from), to),
      );
      const found = new Float64Array(2 * count * outs.length);
      await fill(edges, found, call);
      for (const [row, out] of outs.entries())
        merge(found.subarray(2 * count * row, 2 * count * (row + 1)), out, 2 * first);
      onProgress?.(++done / tiles);
    };
  });
  for (const [row, out] of outs.entries()) {
    finishRow(out, columns, rows.gain[row], rows.offset[row]);
    await yieldToEventLoop(signal);
  }
}
