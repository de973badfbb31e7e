// The two halves of a z-score: joining what the native passes measured, and applying the scale.

import { range } from "../model/channels";
import { plainRows } from "../native/rows";
import type { Levels, Standardize, Tile } from "./operators";
import { transformWork } from "./transform";

/** For each row: its count, mean and summed squared deviation, and the least deviation that it is accurate for. */
export const MEASURES = 4;

/** Chan, Golub and LeVeque's pairwise update of a count, a mean and a summed squared deviation. */
function merge(into: Float64Array, at: number, from: Float64Array, start: number): void {
  const count = from[start];
  if (count === 0) return;
  const total = into[at] + count;
  const shift = from[start + 1] - into[at + 1];
  into[at + 2] += from[start + 2] + shift * shift * ((into[at] * count) / total);
  into[at + 1] += shift * (count / total);
  into[at] = total;
}

/** Each part has the measures of some of the channels. */
export function levelsOf(
  channels: number,
  parts: readonly (readonly [rows: readonly number[], Float64Array])[],
): Levels {
  const totals = new Float64Array(3 * (channels + 1));
  for (const [rows, measures] of parts) {
    rows.forEach((row, i) => {
      merge(totals, 3 * row, measures, MEASURES * i);
      merge(totals, 3 * channels, measures, MEASURES * i);
    });
  }
  const rows = range(channels + 1);
  return {
    mean: rows.map((row) => totals[3 * row + 1]),
    deviation: rows.map((row) => Math.sqrt(totals[3 * row + 2] / (totals[3 * row] || 1))),
  };
}

/** (x - centre) × gain, where the statistics are known. */
export function scaleRows(
  caller: string,
  { channels, segments }: Pick<Standardize, "channels" | "segments">,
  { centre, gain }: { centre: Float64Array; gain: Float64Array },
): Tile {
  const placeOf = new Map(channels.map((channel, i) => [channel, i]));
  const run: Tile["run"] = (tile, inPlace) => {
    const rows = plainRows(tile.channels);
    tile.ids.forEach((channel, row) => {
      const i = placeOf.get(channel) as number;
      rows.gain[row] = gain[i];
      rows.offset[row] = -centre[i] * gain[i];
    });
    return transformWork(tile, { caller, ...tile, rows }, inPlace);
  };
  return { kind: "tile", channels, segments, reach: 0, run };
}
