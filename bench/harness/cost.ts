// Nominal work: what the textbook method needs, whatever our kernels do. A real FFT counts as 2.5 N log₂ N, a FIR filter
// as overlap-save with the cheapest power-of-two block, and resampling as two FFTs of MNE's padded length.
import { type Dtype, designFilter } from "exg-native";
import type { InputSpec } from "./workload";

export interface Cost {
  flop: number;
  precision: Dtype;
  /** How the flop are counted. */
  formula: string;
  /** Compulsory bytes: the input once, and the result once. */
  read: number;
  written: number;
  /** The share of the FMA peak that we would like. */
  goal?: number;
}

export const TARGET_SFREQ = 256;

const realFft = (length: number): number => 2.5 * length * Math.log2(length);

/** Overlap-save with the cheapest power-of-two block: two transforms and a product of spectra each. */
export function firFlop(samples: number, taps: number): number {
  const blocks = Array.from({ length: 8 }, (_, i) => 2 ** (Math.ceil(Math.log2(taps)) + i));
  return Math.min(
    ...blocks.map((block) => Math.ceil(samples / (block - taps + 1)) * (2 * realFft(block) + 3 * block)),
  );
}

/** A transform of MNE's padded length, and one back at the target rate. */
export function resampleFlop(samples: number, sfreq: number): number {
  if (sfreq === TARGET_SFREQ) return 0;
  const padded = 2 ** Math.ceil(Math.log2(samples + 200));
  return realFft(padded) + realFft((padded * TARGET_SFREQ) / sfreq);
}

/** For float32 samples, in memory or in a file. */
export function preprocessCost({ channels, seconds, sfreq }: InputSpec): Cost {
  const [before, after] = [seconds * sfreq, seconds * TARGET_SFREQ];
  const taps = designFilter({ sfreq: TARGET_SFREQ, lFreq: 0.5 }).length;
  return {
    flop: channels * (resampleFlop(before, sfreq) + firFlop(after, taps) + 8 * after),
    precision: "float32",
    formula: `${sfreq === TARGET_SFREQ ? "" : "resampling + "}FIR of ${taps} taps + 8 a sample`,
    read: 4 * channels * before,
    written: 4 * channels * after,
  };
}

/** Samples stored in `width` bytes each become calibrated float64. */
export function readCost({ channels, seconds, sfreq }: InputSpec, width: number): Cost {
  const samples = channels * seconds * sfreq;
  return {
    flop: 2 * samples,
    precision: "float64",
    formula: "2 a sample",
    read: width * samples,
    written: 8 * samples,
  };
}
