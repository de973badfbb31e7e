// Means and sums of products of a recording that need not fit in memory.

import { invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { type Scatter, scatterOf } from "../../native/scatter";
import type { LazyRecording } from "./operations";

export type Moments = Omit<Scatter, "fourth">;

/** Sums over `segments` of `rows`, in order. With `centre`, less the means. */
export type Measure = (rows: number[], segments: Stretch[] | undefined, centre: boolean) => Promise<Moments>;

/** Adds `part` by the update of Chan, Golub and LeVeque (1979), in which no large offset cancels. */
function merge(sum: Moments, part: Moments, centre: boolean): void {
  const size = sum.means.length;
  const shifts = part.means.map((mean, i) => mean - sum.means[i]);
  const share = part.samples / (sum.samples + part.samples);
  const weight = centre ? sum.samples * share : 0;
  for (let i = 0; i < size; i++) {
    sum.means[i] += share * shifts[i];
    for (let j = 0; j < size; j++)
      sum.scatter.data[i * size + j] += part.scatter.data[i * size + j] + weight * shifts[i] * shifts[j];
  }
  sum.samples += part.samples;
}

export function measureByTiles(caller: string, recording: LazyRecording, call: CallOptions): Measure {
  const { header } = recording;
  return async (rows, segments, centre) => {
    const chNames = rows.map((row) => header.chNames[row]);
    const tiles = recording.scan(rows, segments ?? [{ start: 0, length: header.shape[1] }]);
    let sum: Moments | undefined;
    for await (const { data, start, length } of tiles) {
      const tile = {
        data,
        shape: [rows.length, length],
        chNames,
        rows: [...rows.keys()],
        firstSample: start,
      };
      const part = await scatterOf({ caller, ...tile }, { centre }, call);
      if (sum) merge(sum, part, centre);
      else sum = part;
    }
    if (sum) return sum;
    throw invalid(`${caller}: there are no samples to work on.`);
  };
}
