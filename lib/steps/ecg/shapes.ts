// The waveform around a beat as a few numbers, by which beats are compared.

import type { Lead } from "./search";

/** Seconds. Two samples this far apart hold hum of 50 or 60 Hz in nearly opposite phase. */
const HALF_HUM = 1 / 110;
export const BINS = 17;

/** The means of `BINS` stretches of `width` samples around `centre`, less their straight line. */
export function readShape({ data, sfreq }: Lead, centre: number, width: number, shape: Float64Array): void {
  const middle = (BINS - 1) / 2;
  const lag = Math.round(HALF_HUM * sfreq);
  const last = data.length - 1;
  let [mean, slope] = [0, 0];
  for (let bin = 0; bin < BINS; bin++) {
    const from = Math.round(centre + (bin - middle - 0.5) * width + 0.49);
    const to = Math.max(from + 1, Math.round(centre + (bin - middle + 0.5) * width + 0.49));
    let sum = 0;
    for (let i = from; i < to; i++)
      sum += data[Math.max(0, Math.min(i, last))] + data[Math.max(0, Math.min(i - lag, last))];
    shape[bin] = sum / (to - from);
    mean += shape[bin] / BINS;
    slope += (12 * shape[bin] * (bin - middle)) / (BINS ** 3 - BINS);
  }
  for (let bin = 0; bin < BINS; bin++) shape[bin] -= mean + slope * (bin - middle);
}

/** Of shape `i` of `a` and shape `j` of `b`: 1 if they are equal, size included, and 0 if unrelated. */
export function likeness(a: Float64Array, i: number, b: Float64Array, j: number): number {
  let product = 0;
  let energy = 0;
  for (let bin = 0; bin < BINS; bin++) {
    const x = a[i * BINS + bin];
    const y = b[j * BINS + bin];
    product += x * y;
    energy += x ** 2 + y ** 2;
  }
  return energy > 0 ? (2 * product) / energy : 0;
}
