// RATE_TOO_LOW: the input cannot hold the band that is kept.

import type { Warning } from "../../model/types";

/** Twice the top of the beta band. Below it, a signal is a summary or a slow sensor and not a waveform. */
const LOWEST_RATE = 60;
const FAST_TYPES = ["eeg", "ecog", "seeg", "dbs", "ecg", "emg", "mag", "grad"];

export interface KeptBand {
  /** The edges of a filter, in Hz, where there is one. */
  low?: number | null;
  high?: number | null;
  /** The rate of the result, where that is what bounds the band. */
  rate?: number;
}

/** Slow sensors, such as a breathing belt, lose nothing at a low rate. */
export function hasFastChannels(chTypes: readonly string[]): boolean {
  return chTypes.some((type) => FAST_TYPES.includes(type));
}

function shortfall(sfreq: number, { low, high, rate }: KeptBand): string | undefined {
  if (low && low >= sfreq / 2) return `the filter keeps only what lies above ${low} Hz`;
  if (high) return high > sfreq / 2 ? `the filter keeps up to ${high} Hz` : undefined;
  if (rate && sfreq < LOWEST_RATE && rate >= 2 * sfreq)
    return `the result, at ${rate} Hz, seems to reach ${rate / 2} Hz`;
  return undefined;
}

export function rateTooLowWarnings(sfreq: number, band: KeptBand): Warning[] {
  const problem = shortfall(sfreq, band);
  if (!problem) return [];
  const rate = Number(sfreq.toPrecision(6));
  const message =
    `A signal sampled at ${rate} Hz holds nothing above ${rate / 2} Hz, but ${problem}. ` +
    "Resampling adds no detail. Check the rate, or record or export the raw signal at a higher one.";
  return [{ code: "RATE_TOO_LOW", message }];
}
