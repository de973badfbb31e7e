import { range } from "../../model/channels";
import { ExgError } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import { type Matrix, matrixOf, multiply } from "../../native/matrix";
import type { Region } from "../../native/non-finite";
import { type Scatter, scatterOf } from "../../native/scatter";

/** Each source's share of the fitted variance, and its variance, from matrices on the whitened principal components. */
export function sharesOfSources(
  unmixing: Matrix,
  mixing: Matrix,
  shares: Float64Array,
): { explained: number[]; variances: number[] } {
  const all = range(shares.length);
  const variances = all.map((k) => all.reduce((sum, j) => sum + unmixing.data[k * all.length + j] ** 2, 0));
  const explained = all.map(
    (k) => variances[k] * all.reduce((sum, j) => sum + shares[j] * mixing.data[j * all.length + k] ** 2, 0),
  );
  return { explained, variances };
}

/**
 * Each source's mean square over all of a region, by which MNE ranks components even where it fitted to a part.
 * Undefined if the samples that the fit left out are not finite.
 */
export async function powerOfSources(
  whole: Region,
  unmixing: Matrix,
  mean: Float64Array,
  { signal, threads }: CallOptions,
): Promise<number[] | undefined> {
  let sums: Scatter;
  try {
    sums = await scatterOf(whole, { centre: true }, { signal, threads });
  } catch (error) {
    if (error instanceof ExgError && error.code === "EXG_NON_FINITE") return undefined;
    throw error;
  }
  const [components, channels] = unmixing.shape;
  const shift = sums.means.map((level, c) => level - mean[c]);
  const moments = matrixOf(
    channels,
    channels,
    (i, j) => sums.scatter.data[i * channels + j] / sums.samples + shift[i] * shift[j],
  );
  const { data } = await multiply(unmixing, moments, { signal, threads });
  return range(components).map((k) =>
    shift.reduce((sum, _, c) => sum + data[k * channels + c] * unmixing.data[k * channels + c], 0),
  );
}
