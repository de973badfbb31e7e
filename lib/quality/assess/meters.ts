// Sums up the windows of some channels, a few stretches at a time. The order of the stretches does not change the result.

import type { StoredRows } from "../../formats/raw";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { medianOf, select } from "../../model/select";
import type { Samples } from "../../model/types";
import { runJob } from "../../native/jobs";
import { lengthOf } from "./subject";

export const FLAT_VOLTS = 0.5e-6;
export const CLIP_RUN = 3;
/** A window is loud at this many times the channel's quiet tenth, and over the type's floor in volts. EMG bursts by nature. */
const LOUD_RATIO = 5;
const LOUD_VOLTS: Record<string, number | undefined> = { eeg: 100e-6, ecg: 1e-3 };

export interface Measured {
  name: string;
  type: string;
  /** Of the calibrated samples; "V" for any voltage. */
  unit: string;
  sfreq: number;
  /** The samples read, and those outside gaps. */
  seen: number;
  total: number;
  nonFinite: number;
  /** The time of the first non-finite sample. */
  nonFiniteAt?: number;
  /** The median of the windows' standard deviations. */
  amplitude: number;
  min: number;
  max: number;
  flatShare: number;
  clippedShare: number;
  /** The share of windows that are far louder than the quiet ones. */
  loudShare: number;
  /** The largest standard deviation among the windows of each stretch. */
  course: { onset: number; duration: number; amplitude: number }[];
}

export type Identity = Pick<Measured, "name" | "type" | "unit" | "sfreq" | "total">;

/**
 * What `surveyWindows` carries on for each row: the greatest stored value and the samples in runs at it, the same of the
 * negated row, the finite samples, those in flat windows, and where the first other one lies.
 */
const FIRST_TOTALS = [-Infinity, 0, -Infinity, 0, 0, 0, Infinity];
const [TOP, BOTTOM, FINITE, FLAT, FIRST_NON_FINITE] = [0, 2, 4, 5, 6];

/** Moves the values that are above `least` and at most `most` to the front, and gives that part. */
function within(values: Float64Array, least: number, most: number): Float64Array {
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (!(value > least && value <= most)) continue;
    values[i] = values[count];
    values[count++] = value;
  }
  return values.subarray(0, count);
}

function countOutside(values: Float64Array, least: number, most: number): number {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (values[i] < least || values[i] > most) count++;
  return count;
}

function loudShareOf(deviations: Float64Array, { type, unit }: Identity): number {
  const floor = LOUD_VOLTS[type];
  const live = within(deviations, 0, Infinity);
  if (floor === undefined || live.length === 0) return 0;
  const limit = Math.max(LOUD_RATIO * select(live, Math.floor(live.length / 10)), unit === "V" ? floor : 0);
  return countOutside(live, 0, limit) / (deviations.length - countOutside(deviations, 0, Infinity));
}

export class Meters {
  /** For each stretch: its start, its length, its index, and the index of its first window. */
  readonly #table: Float64Array;
  readonly #windows: number;
  /** [rows, windows], calibrated; -1 for a window without two finite samples. `result` reorders a row. */
  readonly #deviations: Float64Array;
  /** [rows, stretches]: the greatest of those in each stretch. */
  readonly #loudest: Float64Array;
  /** [rows, totals] for each lane. */
  readonly #totals: Float64Array[] = [];

  constructor(
    private readonly identities: readonly Identity[],
    private readonly calibration: Pick<StoredRows, "gain" | "offset">,
    private readonly stretches: readonly Stretch[],
    private readonly window: number,
  ) {
    let windows = 0;
    this.#table = new Float64Array(4 * stretches.length);
    for (const [index, { start, length }] of stretches.entries()) {
      this.#table.set([start, length, index, windows], 4 * index);
      windows += Math.max(Math.floor(length / window), 1);
    }
    this.#windows = windows;
    this.#deviations = new Float64Array(identities.length * windows);
    this.#loudest = new Float64Array(identities.length * stretches.length);
  }

  /** Gives a function, for one call at a time, that takes the stretches [from, to) end to end, each as [rows, length]. */
  openLane(call: CallOptions): (data: Samples | Int16Array, from: number, to: number) => Promise<void> {
    const totals = new Float64Array(this.identities.flatMap(() => FIRST_TOTALS));
    this.#totals.push(totals);
    const args = {
      gains: this.calibration.gain,
      flatRanges: new Float64Array(this.identities.map(({ unit }) => (unit === "V" ? FLAT_VOLTS : 0))),
      window: this.window,
      leastRun: CLIP_RUN,
      allWindows: this.#windows,
      allStretches: this.stretches.length,
      deviations: this.#deviations,
      loudest: this.#loudest,
      totals,
    };
    return (data, from, to) =>
      runJob(
        "surveyWindows",
        { data, stretches: this.#table.subarray(4 * from, 4 * to), ...args },
        call,
        data.length,
      );
  }

  result(row: number): Measured {
    const identity = this.identities[row];
    const { sfreq } = identity;
    const [gain, offset] = [this.calibration.gain[row], this.calibration.offset[row]];
    const ofLanes = (figure: number): number[] =>
      this.#totals.map((totals) => totals[row * FIRST_TOTALS.length + figure]);
    const sum = (figure: number): number => ofLanes(figure).reduce((a, b) => a + b, 0);
    const [[top, atTop], [bottom, atBottom]] = [TOP, BOTTOM].map((figure) => {
      const [values, held] = [ofLanes(figure), ofLanes(figure + 1)];
      const rail = Math.max(...values);
      return [rail, values.reduce((count, value, lane) => count + (value === rail ? held[lane] : 0), 0)];
    });
    const ends = [-bottom, top].map((stored) => (Number.isFinite(stored) ? stored * gain + offset : stored));
    const [min, max] = gain < 0 && Number.isFinite(top) ? ends.reverse() : ends;
    const [seen, finite, flat] = [lengthOf(this.stretches), sum(FINITE), sum(FLAT)];
    const deviations = this.#deviations.subarray(row * this.#windows, (row + 1) * this.#windows);
    const loudest = this.#loudest.subarray(row * this.stretches.length);
    return {
      ...identity,
      seen,
      nonFinite: seen - finite,
      nonFiniteAt: finite < seen ? Math.min(...ofLanes(FIRST_NON_FINITE)) / sfreq : undefined,
      amplitude: medianOf(within(deviations, -1, Number.MAX_VALUE)),
      min,
      max,
      flatShare: flat / Math.max(seen, 1),
      clippedShare: flat === finite ? 0 : (atTop + atBottom) / seen,
      loudShare: loudShareOf(deviations, identity),
      course: this.stretches.map(({ start, length }, i) => ({
        onset: start / sfreq,
        duration: length / sfreq,
        amplitude: loudest[i],
      })),
    };
  }
}
