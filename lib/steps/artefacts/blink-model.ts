// Learns a recording's blinks: the one pattern over the channels that comes again and again, briefly and with one sign.

import * as z from "zod/mini";
import type { Dataset, Learnt } from "../../engine/contract";
import { vectorSchema } from "../../engine/models";
import { range } from "../../model/channels";
import { median, plural, spread } from "../../model/figures";
import { type CallOptions, flag, index, nonNegative, type Picks, positive } from "../../model/options";
import type { Matrix } from "../../model/types";
import { matrixOf, multiplyWork, pseudoInverseWork, transposed } from "../../native/matrix";
import { perform, type Work } from "../../native/work";
import { type Candidate, chooseBlinks, type Layout, layoutOf } from "./blink-cluster";
import { type Bump, bumpAt, deflection, Grid, smooth } from "./blink-shape";
import { judgedRows, measurePieces, noiseOf, quantileOf } from "./sampling";

/** In standard deviations of a deflection: what is looked at as a candidate, and what counts as a blink. */
const CANDIDATE_Z = 4;
const BLINK_Z = 4;
/** In volts. Smaller blinks do no harm, and a quiet channel has other small bumps. */
const SMALLEST = 25e-6;
const MOST_CANDIDATES = 400;
const MOST_COLUMNS = 4000;
/** A heartbeat loses more of its height than this to the slow low-pass. */
const SHARPEST = 2;
/** Seconds from the peak. A high-pass at 1 Hz spreads a blink about this far. */
export const LONGEST_EXTENT = 1.1;
const SHORTEST_EXTENT = 0.3;
const LONGEST_PAUSE = 0.15;
/** Without a high-pass, nothing of a blink comes earlier than this. */
export const LONGEST_RISE = 0.4;
/** Seconds from a peak at which the wave is taken to be at rest. */
const FAR = 1.4;

const extent = z.custom<number>(
  (value) => typeof value === "number" && value > 0 && value <= LONGEST_EXTENT,
  `a number of seconds up to ${LONGEST_EXTENT}`,
);
const learntBlinks = z.object({
  /** How many it was learnt from. */
  count: index,
  /** Each channel's part of a blink. The largest is 1 or -1. */
  map: vectorSchema,
  /** The sum of channels that gives a blink's wave with the least of anything else. */
  weights: vectorSchema,
  /** The standard deviation of each channel's deflections. */
  noise: z.array(nonNegative, "an array of numbers from 0"),
  /** The least height of a blink. */
  threshold: positive,
  /** Seconds around its peak that a blink shows in. */
  before: extent,
  after: extent,
  /** Whether the wave rests at 0, as after a high-pass. */
  isCentred: flag,
});
export type Blinks = z.output<typeof learntBlinks>;
/** Null where no blinks were found. */
export const blinkModel = z.object({ blinks: z.nullable(learntBlinks) });
export type BlinkModel = z.output<typeof blinkModel>;

interface Piece {
  fine: Matrix;
  slow: Matrix;
}

function rowsOf({ data, shape: [rows, times] }: Matrix): Float64Array[] {
  return range(rows).map((row) => data.subarray(row * times, (row + 1) * times));
}

/** What each channel is divided by when patterns are compared. A noisy one counts less, but a quiet one no more. */
export function scalesOf(noise: readonly number[]): number[] {
  const usual = median(noise.filter((each) => each > 0)) || 1;
  return noise.map((each) => Math.max(each, usual));
}

/** The deflections of all channels at points spread over the pieces, as [channels, points]. */
function* sampleDeflections(pieces: readonly Piece[], grid: Grid): Work<Matrix> {
  const total = pieces.reduce((sum, { slow }) => sum + slow.shape[1], 0);
  const stride = Math.max(Math.ceil(total / MOST_COLUMNS), grid.points(0.04));
  const columns: number[][] = [];
  for (const { slow } of pieces) {
    const rows = rowsOf(slow);
    for (let at = 0; at < slow.shape[1]; at += stride) {
      const column = rows.map((row) => deflection(row, at, grid.side));
      // Where the signal stands still, it says nothing of the noise.
      if (column.some((value) => Math.abs(value) > 1e-12)) columns.push(column);
    }
    yield;
  }
  return matrixOf(pieces[0].slow.shape[0], columns.length, (row, column) => columns[column][row]);
}

function* candidatesIn({ fine, slow }: Piece, noise: readonly number[], grid: Grid): Work<Candidate[]> {
  const [rows, fineRows, scales, times] = [rowsOf(slow), rowsOf(fine), scalesOf(noise), slow.shape[1]];
  const energy = new Float64Array(times);
  for (const [c, row] of rows.entries()) {
    for (let t = 0; t < times; t++) energy[t] += (deflection(row, t, grid.side) / scales[c]) ** 2;
    yield;
  }
  const found: Candidate[] = [];
  for (let t = 1; t < times - 1; t++) {
    if (energy[t] < CANDIDATE_Z ** 2 || energy[t] <= energy[t - 1] || energy[t] < energy[t + 1]) continue;
    // A deflection has a lobe of the other sign on each side.
    const [from, to] = [Math.max(t - grid.slope, 0), Math.min(t + grid.slope + 1, times)];
    if (energy.subarray(from, to).some((other) => other > energy[t])) continue;
    const values = rows.map((row) => deflection(row, t, grid.side));
    const scores = values.map((value, c) => Math.abs(value) / scales[c]);
    const score = Math.max(...scores);
    const top = scores.indexOf(score);
    const size = Math.abs(values[top]);
    if (score < CANDIDATE_Z || size < SMALLEST) continue;
    const sign = Math.sign(values[top]);
    const wave = rows[top].slice(from, to).map((value) => sign * value);
    const near = range(2 * grid.points(0.06) + 1).map((i) => t - from + i - grid.points(0.06));
    const isBump = near.some((at) => bumpAt(wave, at, size / 2, grid));
    if (isBump && sign * deflection(fineRows[top], t, grid.side) < SHARPEST * size)
      found.push({ values, score });
    yield;
  }
  return found;
}

/** The minimum-variance filter that passes `map` with a gain of 1 (Capon 1969), from the quieter deflections. */
function* spatialFilter(map: readonly number[], sample: Matrix, scales: readonly number[]): Work<number[]> {
  const [channels, points] = sample.shape;
  const scaled = (c: number, t: number): number => sample.data[c * points + t] / scales[c];
  const energy = Float64Array.from({ length: points }, (_, t) =>
    scales.reduce((sum, _, c) => sum + scaled(c, t) ** 2, 0),
  );
  yield;
  const most = quantileOf(energy.slice().sort(), 0.8);
  const quiet = range(points).filter((t) => energy[t] <= most);
  const kept = matrixOf(channels, quiet.length, (c, i) => scaled(c, quiet[i]) / Math.sqrt(quiet.length));
  const covariance = yield* multiplyWork(kept, transposed(kept));
  // No two blinks have quite the same map, and a sharper filter would cancel those that differ.
  const loading = 0.1 + channels / quiet.length;
  for (let c = 0; c < channels; c++) covariance.data[c * channels + c] += loading;
  const { inverse } = yield* pseudoInverseWork(covariance, 0);
  const column = matrixOf(channels, 1, (c) => map[c] / scales[c]);
  const weights = Array.from((yield* multiplyWork(inverse, column)).data, (each, c) => each / scales[c]);
  const gain = weights.reduce((sum, weight, c) => sum + weight * map[c], 0);
  return weights.map((weight) => weight / gain);
}

/** How far from their peaks the blinks stand out from the rest of the wave. */
function extentsOf(
  waves: readonly Float64Array[],
  bumps: readonly Bump[][],
  grid: Grid,
): Pick<Blinks, "before" | "after" | "isCentred"> {
  const far = grid.points(FAR);
  const everywhere = (value: (wave: Float64Array, at: number) => number): number =>
    noiseOf(
      Float64Array.from(
        waves.flatMap((wave) => spread(range(wave.length), 300).map((at) => value(wave, at))),
      ),
    );
  const [aboutZero, aboutSides] = [
    everywhere((wave, at) => wave[at]),
    everywhere((wave, at) => deflection(wave, at, far)),
  ];
  const isCentred = aboutZero < aboutSides;
  const all = waves.flatMap((wave, i) => bumps[i].map((bump) => ({ wave, ...bump })));
  const typical = median(all.map(({ height }) => height));
  const least = Math.max(
    0.02,
    (Math.min(aboutZero, aboutSides) / typical) * Math.max(0.7, 3 / Math.sqrt(all.length)),
  );
  const shapeAt = (lag: number): number =>
    median(
      all.map(({ wave, peak, height }) => {
        const rest = isCentred ? 0 : wave[peak] - deflection(wave, peak, far);
        return (wave[peak + lag] - rest) / height;
      }),
    );
  const reach = (direction: number): number => {
    let last = 0;
    // It may cross zero on its way, but what stands out after a longer pause is chance.
    for (let lag = 1; lag <= Math.min(last + grid.points(LONGEST_PAUSE), grid.points(LONGEST_EXTENT)); lag++)
      if (Math.abs(shapeAt(direction * lag)) > least) last = lag;
    return Math.min(Math.max(last / grid.rate + 0.1, SHORTEST_EXTENT), LONGEST_EXTENT);
  };
  return { before: isCentred ? reach(-1) : Math.min(reach(-1), LONGEST_RISE), after: reach(1), isCentred };
}

function* learn(pieces: readonly Piece[], layout: Layout, grid: Grid): Work<Blinks | null> {
  const sample = yield* sampleDeflections(pieces, grid);
  const noise: number[] = [];
  for (const row of rowsOf(sample)) {
    noise.push(noiseOf(row));
    yield;
  }
  const scales = scalesOf(noise);
  const candidates: Candidate[] = [];
  for (const piece of pieces) candidates.push(...(yield* candidatesIn(piece, noise, grid)));
  const chosen = yield* chooseBlinks(spread(candidates, MOST_CANDIDATES), scales, layout);
  if (!chosen) return null;
  const { map, size, count } = chosen;
  const weights = yield* spatialFilter(map, sample, scales);
  const filter = matrixOf(1, weights.length, (_, c) => weights[c]);
  const waveNoise = noiseOf((yield* multiplyWork(filter, sample)).data);
  // A blink is at least a good part of a usual one, unless it is far above the noise.
  const threshold = Math.max(BLINK_Z * waveNoise, Math.min(0.35 * size, 10 * waveNoise), SMALLEST);
  const waves: Float64Array[] = [];
  for (const { slow } of pieces) waves.push((yield* multiplyWork(filter, slow)).data);
  yield;
  const bumps = waves.map((wave) =>
    range(wave.length).flatMap((at) => bumpAt(wave, at, threshold, grid) ?? []),
  );
  return bumps.some(({ length }) => length > 0)
    ? { count, map, weights, noise, threshold, ...extentsOf(waves, bumps, grid) }
    : null;
}

export function describeBlinks({ blinks, chNames }: BlinkModel & { chNames: readonly string[] }): string {
  if (!blinks) return "";
  const top = blinks.map.findIndex((part) => Math.abs(part) === 1);
  return `Learnt the pattern of ${plural(blinks.count, "blink")}: ${blinks.map[top] > 0 ? "positive" : "negative"}, and largest on ${chNames[top]}.`;
}

export async function fitBlinks(
  caller: string,
  input: Dataset<"recording">,
  picks: Picks | undefined,
  { signal, threads }: CallOptions,
): Promise<BlinkModel & Learnt> {
  const { header } = input;
  const rows = judgedRows(header, picks);
  const chNames = rows.map((row) => header.chNames[row]);
  const grid = new Grid(header.sfreq);
  const pieces = await measurePieces(caller, input, { rows, seconds: 1 }, async (piece) => {
    const whole = { start: 0, length: piece.shape[1] };
    const fine = await perform(grid.fine(piece, whole, piece.firstSample), { signal, threads });
    return { fine, slow: await perform(smooth(fine, grid.slowTaps), { signal, threads }) };
  });
  const blinks =
    pieces.length > 0
      ? await perform(learn(pieces, layoutOf(header, rows), grid), { signal, threads })
      : null;
  const message =
    `${caller} found no blinks to learn from, so it leaves any that come. ` +
    "The eyes may be closed, or the electrodes far from them. A calibration needs three blinks or so.";
  return { blinks, chNames, warnings: blinks ? [] : [{ code: "NO_BLINKS", message }] };
}
