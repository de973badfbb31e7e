// What a recording's quiet windows are like, and how far a window is from them. As in the Riemannian potato field
// (Barthélemy and others 2019), each band of each channel is judged by itself. Only the covariance's diagonal is used,
// since half a second can't estimate the rest for more than a few channels.

import * as z from "zod/mini";
import type { Dataset, Learnt } from "../../engine/contract";
import { matrixSchema, toMatrix, toVector } from "../../engine/models";
import { range } from "../../model/channels";
import { type CallOptions, type Picks, positive } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Region } from "../../native/non-finite";
import { perform, type Work } from "../../native/work";
import { judgedRows, measurePieces, quantileOf } from "./sampling";

const WINDOW_SECONDS = 0.5;
/**
 * In Hz, around the mains. `spread` is the least standard deviation of the log power: about that of noise in so few
 * bins, but more where alpha and spindles come and go.
 */
const BANDS = [
  { from: 2, to: 4, spread: 0.75 },
  { from: 6, to: 18, spread: 1.4 },
  { from: 20, to: 44, spread: 0.4 },
  { from: 66, to: 94, spread: 0.4 },
];
/** A recording's own spread counts up to this many times the least, or one that is mostly bad would excuse anything. */
const MOST_SPREAD = 1.5;
/** The mean over the channels varies less than one channel does. */
const POOLED_SPREAD = 0.75;
/** This share of a channel's usual power is added to every band, so that one which was filtered out says nothing. */
const FLOOR = 1e-3;
/** Below this share of its usual power, a channel has dropped out or is at its rail. */
const DEAD = 1e-3;
/** In V². */
const SILENCE = 1e-24;
/** From this many channels on, one alone must be `LONE` times as far off. */
const MANY_CHANNELS = 16;
const LONE = 1.5;

const positives = z.array(positive, "an array of positive numbers");
export const quietModel = z.object({
  /** Each channel's usual power in a window. */
  power: positives,
  /** Of the log power, [channels + 1][bands]. The last row is of the mean over the channels. */
  centre: matrixSchema,
  spread: z.array(positives, "an array of rows"),
});
export type QuietModel = z.output<typeof quietModel>;

/** Hann windows that overlap by half. */
export class Windows {
  readonly hop: number;
  readonly length: number;
  readonly #taper: Float64Array;
  /** The first bin and the number of bins of each band. Above the Nyquist frequency it has none. */
  readonly #bins: Float64Array;

  constructor(sfreq: number) {
    this.hop = Math.max(Math.round((WINDOW_SECONDS * sfreq) / 2), 1);
    const length = 2 * this.hop;
    this.length = length;
    this.#taper = Float64Array.from({ length }, (_, i) => Math.sin((Math.PI * i) / length) ** 2 / length);
    const binOf = (freq: number): number => Math.min(Math.round(freq * WINDOW_SECONDS), this.hop + 1);
    this.#bins = Float64Array.from(
      BANDS.flatMap(({ from, to }) => [binOf(from), binOf(to + 2) - binOf(from)]),
    );
  }

  countIn(samples: number): number {
    return Math.max(Math.floor(samples / this.hop) - 1, 0);
  }

  /** [rows, windows, bands] */
  *powers(region: Region): Work<Float64Array> {
    const { data, shape, rows } = region;
    const count = this.countIn(shape[1]);
    const out = allocateUnset("float64", rows.length * count * BANDS.length);
    const places = { times: shape[1], rows: Int32Array.from(rows), first: 0, step: this.hop, count };
    const args = { data, ...places, taper: this.#taper, bands: this.#bins, out };
    if (out.length > 0) yield { name: "windowBands", args, size: 4 * rows.length * shape[1], reads: region };
    return out;
  }
}

function totalAt(powers: Float64Array, at: number): number {
  let sum = 0;
  for (let band = 0; band < BANDS.length; band++) sum += powers[at * BANDS.length + band];
  return sum;
}

/** The middle and the spread of the lowest cluster among log powers. Up to two thirds of them may lie far above it. */
function quietOf(values: Float64Array, least: number): [centre: number, spread: number] {
  const sorted = values.filter(Number.isFinite).sort();
  if (sorted.length === 0) return [0, least];
  let [centre, kept] = [quantileOf(sorted, 0.25), sorted];
  for (let pass = 0; pass < 3; pass++) {
    kept = sorted.subarray(0, sorted.findLastIndex((value) => value <= centre + 3 * least) + 1);
    centre = quantileOf(kept, 0.5);
  }
  return [centre, Math.min(Math.max(quantileOf(kept, 0.84) - centre, least), MOST_SPREAD * least)];
}

/** `channels` has each one's [windows, bands]. */
function* learn(channels: readonly Float64Array[]): Work<QuietModel & { kept: number[] }> {
  const count = (channels[0]?.length ?? 0) / BANDS.length;
  const pooled = BANDS.map(() => new Float64Array(count));
  const [kept, power, rows]: [number[], number[], [number, number][][]] = [[], [], []];
  for (const [c, powers] of channels.entries()) {
    const totals = new Float64Array(count).map((_, w) => totalAt(powers, w));
    const usual = Math.exp(
      quietOf(
        totals.map((total) => (total > SILENCE ? Math.log(total) : Number.NaN)),
        1,
      )[0],
    );
    if (!totals.some((total) => total > SILENCE)) continue;
    const logsOf = (band: number): Float64Array =>
      totals.map((total, w) =>
        total > DEAD * usual ? Math.log(powers[w * BANDS.length + band] + FLOOR * usual) : Number.NaN,
      );
    const row = BANDS.map(({ spread }, band) => {
      const logs = logsOf(band);
      for (let w = 0; w < count; w++) pooled[band][w] += logs[w];
      return quietOf(logs, spread);
    });
    kept.push(c);
    power.push(usual);
    rows.push(row);
    yield;
  }
  const least = (spread: number): number => spread * (kept.length > 1 ? POOLED_SPREAD : 1);
  rows.push(
    BANDS.map(({ spread }, band) =>
      quietOf(
        pooled[band].map((sum) => sum / kept.length),
        least(spread),
      ),
    ),
  );
  const [centre, spread] = [0, 1].map((field) => rows.map((row) => row.map((pair) => pair[field])));
  return { kept, power, centre, spread };
}

export async function fitQuiet(
  caller: string,
  input: Dataset<"recording">,
  picks: Picks | undefined,
  { signal, threads }: CallOptions,
): Promise<QuietModel & Learnt> {
  const { header } = input;
  const rows = judgedRows(header, picks);
  const windows = new Windows(header.sfreq);
  const pieces = await measurePieces(caller, input, { rows, seconds: WINDOW_SECONDS }, (piece) =>
    perform(windows.powers(piece), { signal, threads }),
  );
  const channels = rows.map((_, c) => {
    const joined = new Float64Array(pieces.reduce((sum, { length }) => sum + length, 0) / rows.length);
    let at = 0;
    for (const piece of pieces) {
      const size = piece.length / rows.length;
      joined.set(piece.subarray(c * size, (c + 1) * size), at);
      at += size;
    }
    return joined;
  });
  const { kept, ...model } = await perform(learn(channels), { signal, threads });
  const message = `${caller} marked nothing, since no good channel has ${WINDOW_SECONDS} s of signal to learn from.`;
  const warnings = kept.length > 0 ? [] : [{ code: "ARTIFACTS_NOT_JUDGED", message }];
  return { ...model, chNames: kept.map((c) => header.chNames[rows[c]]), warnings };
}

/** How far each window is from the quiet ones, in standard deviations, and the channel that is furthest. */
export interface Distances {
  scores: Float64Array;
  worst: Int32Array;
}

/** For powers of the model's channels `used`, out of `total`. */
export function distanceMeter(
  model: QuietModel,
  used: readonly number[],
  total: number,
): (powers: Float64Array) => Distances {
  const bands = BANDS.length;
  const centre = toMatrix("centre", model.centre, total + 1, bands).data;
  const spread = toMatrix("spread", model.spread, total + 1, bands).data;
  const usual = toVector("power", model.power, total);
  // Where channels are left out, the mean of the others lies elsewhere.
  const meanCentre = (channels: readonly number[], band: number): number =>
    channels.reduce((sum, c) => sum + centre[c * bands + band], 0) / channels.length;
  const pooledCentre = BANDS.map(
    (_, band) => centre[total * bands + band] + meanCentre(used, band) - meanCentre(range(total), band),
  );
  const lone = used.length >= MANY_CHANNELS ? LONE : 1;
  const sums = new Float64Array(bands);
  return (powers) => {
    const count = powers.length / bands / used.length;
    const [scores, worst] = [new Float64Array(count), new Int32Array(count)];
    for (let w = 0; w < count; w++) {
      let [highest, second] = [Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY];
      sums.fill(0);
      for (let i = 0; i < used.length; i++) {
        const [c, at] = [used[i], i * count + w];
        let own = totalAt(powers, at) > DEAD * usual[c] ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
        for (let band = 0; band < bands; band++) {
          const log = Math.log(powers[at * bands + band] + FLOOR * usual[c]);
          sums[band] += log;
          own = Math.max(own, (log - centre[c * bands + band]) / spread[c * bands + band]);
        }
        second = Math.max(second, Math.min(own, highest));
        if (own > highest) [highest, worst[w]] = [own, i];
      }
      let score = Math.max(highest / lone, second);
      for (let band = 0; band < bands; band++)
        score = Math.max(
          score,
          (sums[band] / used.length - pooledCentre[band]) / spread[total * bands + band],
        );
      scores[w] = score;
    }
    return { scores, worst };
  };
}
