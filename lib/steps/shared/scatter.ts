// Means and sums of products of a recording that need not fit in memory.

import type { Dataset, Header } from "../../engine/contract";
import { invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import type { Region } from "../../native/non-finite";
import { type Scatter, scatterOf } from "../../native/scatter";

export type Moments = Omit<Scatter, "fourth">;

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

/**
 * Sums over `rows` of all the inputs: of epochs, whole, and of each recording in the stretches that `segmentsIn` gives.
 * With `centre`, less the means.
 */
export async function measureScatter(
  caller: string,
  input: Dataset<"recording" | "epochs">,
  {
    rows,
    segmentsIn,
    centre,
  }: { rows: readonly number[]; segmentsIn(header: Header): Stretch[]; centre: boolean },
  call: CallOptions,
): Promise<Moments> {
  const chNames = rows.map((row) => input.header.chNames[row]);
  let sum: Moments | undefined;
  const add = async (region: Omit<Region, "caller">): Promise<void> => {
    const part = await scatterOf(
      { caller, ...region },
      { centre },
      { signal: call.signal, threads: call.threads },
    );
    if (sum) merge(sum, part, centre);
    else sum = part;
  };
  for await (const part of input.parts()) {
    if ("data" in part) {
      if (part.shape[0] > 0) await add({ ...part, rows });
      continue;
    }
    for await (const { data, start, length } of part.scan(rows, segmentsIn(part.header)))
      await add({ data, shape: [rows.length, length], chNames, rows: [...rows.keys()], firstSample: start });
  }
  if (sum) return sum;
  throw invalid(`${caller}: there are no samples to work on.`);
}
