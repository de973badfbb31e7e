// Finds the components that hold the mains, by denoising source separation of what a mean over one period leaves.

import type { Dataset, LazyRecording } from "../../engine/contract";
import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { goodStretches } from "../../model/good-samples";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import { type Stretch, segmentsOf } from "../../model/segments";
import { runJob } from "../../native/jobs";
import { eigenWork, type Matrix, matrixOf, multiplyWork, transposed, zeros } from "../../native/matrix";
import { whileFinite } from "../../native/non-finite";
import { scatterOf } from "../../native/scatter";
import { perform, type Work } from "../../native/work";

export const CALLER = "zapline";

/** A Hann window of this length passes about 1 Hz around each harmonic. */
const FRAME_SECONDS = 2;
const LEAST_SECONDS = 0.5;
const MOST_HARMONICS = 20;
const TIE = 0.05;
const TILE_VALUES = 2 ** 19;
/** Directions with less of the power are rounding, as after an average reference. */
const RANK_TOLERANCE = 1e-11;

export interface Components {
  /** [components, channels]. A component is its filter × the channels, and shows in them as its pattern. */
  filters: Matrix;
  patterns: Matrix;
  /** The share of each one's power that lies at the mains and their harmonics, falling. */
  scores: Float64Array;
}

interface Sum {
  products: Matrix;
  count: number;
}

/** A sine and a cosine for each harmonic. Their squared products with a wave add up to its power. */
function wavesOf(period: number, window: number): Matrix {
  const harmonics = Math.min(Math.floor(period / 2), MOST_HARMONICS);
  return matrixOf(2 * harmonics, window, (k, t) => {
    const taper = (2 * Math.SQRT2 * Math.sin((Math.PI * (t + 0.5)) / window) ** 2) / window;
    return taper * Math.sin(Math.PI * ((2 * ((k >> 1) + 1) * t) / period + (k % 2) / 2));
  });
}

/** The stretches to learn from, and the length of a frame. BAD spans are left out, unless nothing else is there. */
function usable({ header }: LazyRecording, rows: readonly number[]): [Stretch[], number] {
  for (const stretches of [goodStretches(header, rows), segmentsOf(header)]) {
    const longest = stretches.reduce((most, { length }) => Math.max(most, length), 0);
    const window = 2 * Math.floor(Math.min(FRAME_SECONDS * header.sfreq, longest) / 2);
    if (longest >= LEAST_SECONDS * header.sfreq)
      return [stretches.filter(({ length }) => length >= window), window];
  }
  throw invalid(
    `${CALLER}: it needs ${LEAST_SECONDS} s without a gap to learn from. Pass a longer recording.`,
  );
}

/** The covariances of the ripple, and of its part at the harmonics. */
async function measure(
  data: Dataset<"recording">,
  rows: readonly number[],
  freq: number,
  call: CallOptions,
): Promise<Matrix[]> {
  const size = rows.length;
  const region = { caller: CALLER, chNames: rows.map((row) => data.header.chNames[row]), rows: range(size) };
  const [all, mains] = range(2).map((): Sum => ({ products: zeros(size, size), count: 0 }));
  const add = async (sum: Sum, values: Float64Array, count: number): Promise<void> => {
    const shape = [size, values.length / size];
    const { scatter } = await scatterOf({ ...region, data: values, shape }, { centre: false }, call);
    for (let i = 0; i < size * size; i++) sum.products.data[i] += scatter.data[i];
    sum.count += count;
  };
  for await (const recording of data.parts()) {
    const period = recording.header.sfreq / freq;
    const [stretches, window] = usable(recording, rows);
    const waves = wavesOf(period, window);
    const hop = window / 2;
    // Both covariances must weigh each sample alike, or the filters would fit the difference.
    const fade = Float64Array.from(range(hop), (t) => Math.sin((Math.PI * (t + 0.5)) / window));
    const most = Math.min(Math.max(Math.ceil(TILE_VALUES / size), 4 * window), recording.header.shape[1]);
    const buffer = allocateUnset("float64", size * most) as Float64Array;
    for (const { start, length } of stretches) {
      const tiles = Math.ceil(length / most);
      for (const i of range(tiles)) {
        const [from, to] = [i, i + 1].map((bound) => start + Math.floor((bound * length) / tiles));
        const times = to - from;
        const frames = Math.floor((times - window) / hop) + 1;
        const tile = await recording.read(rows, { start: from, length: times });
        const ripple = buffer.subarray(0, size * times);
        const lines = new Float64Array(size * frames * waves.shape[0]);
        const args = { data: tile, times, period, fade, waves: waves.data, ripple, lines };
        await whileFinite({ ...region, data: tile, shape: [size, times], firstSample: from }, call, () =>
          runJob("splitMains", args, call, 8 * tile.length),
        );
        await add(all, ripple, frames * hop);
        await add(mains, lines, frames);
      }
    }
  }
  return [all, mains].map(({ products, count }) => ({
    ...products,
    data: products.data.map((sum) => sum / count),
  }));
}

/**
 * Where the last component to go ties with the next, both being nearly pure mains, their order is chance. The tied ones
 * are then turned so that the loudest comes first.
 */
function* breakTie({ filters, patterns, scores }: Components, nRemove: number): Work {
  const size = filters.shape[1];
  const last = scores[nRemove - 1];
  const tied = range(scores.length).filter((k) => Math.abs(scores[k] - last) < TIE * last);
  if (!(last > 0.5) || !tied.includes(nRemove)) return;
  const [tiedFilters, tiedPatterns] = [filters, patterns].map(({ data }) => ({
    data: data.subarray(tied[0] * size, (tied[0] + tied.length) * size),
    shape: [tied.length, size],
  }));
  const { vectors } = yield* eigenWork(yield* multiplyWork(tiedPatterns, transposed(tiedPatterns)));
  for (const rows of [tiedFilters, tiedPatterns]) rows.data.set((yield* multiplyWork(vectors, rows)).data);
}

function* separate(all: Matrix, mains: Matrix, nRemove: number): Work<Components> {
  const [size] = all.shape;
  // As correlations, so that channels in different units weigh alike.
  const gains = range(size).map((c) => all.data[c * size + c] && all.data[c * size + c] ** -0.5);
  const { values, vectors } = yield* eigenWork(
    matrixOf(size, size, (i, j) => all.data[i * size + j] * gains[i] * gains[j]),
  );
  const rank = values.filter((value) => value > RANK_TOLERANCE * values[0]).length;
  if (rank === 0) return { filters: zeros(0, size), patterns: zeros(0, size), scores: new Float64Array(0) };
  const whitener = matrixOf(
    rank,
    size,
    (k, c) => (vectors.data[k * size + c] * gains[c]) / Math.sqrt(values[k]),
  );
  const rotation = yield* eigenWork(
    yield* multiplyWork(yield* multiplyWork(whitener, mains), transposed(whitener)),
  );
  const filters = yield* multiplyWork(rotation.vectors, whitener);
  // The components are uncorrelated and of unit power, so this is the regression of the channels on them.
  const components = { filters, patterns: yield* multiplyWork(filters, all), scores: rotation.values };
  yield* breakTie(components, nRemove);
  return components;
}

export async function findComponents(
  data: Dataset<"recording">,
  rows: readonly number[],
  { freq, nRemove }: { freq: number; nRemove: number },
  { signal, threads }: CallOptions,
): Promise<Components> {
  const [all, mains] = await measure(data, rows, freq, { signal, threads });
  return perform(separate(all, mains, nRemove), { signal, threads });
}
