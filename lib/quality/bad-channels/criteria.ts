// PREP's criteria and thresholds (Bigdely-Shamlo et al. 2015), as pyprep's NoisyChannels applies them.
// Filtered samples are held in float32, so a score within 1e-6 of its threshold can fall on the other side.

import { NO_NOISE_BAND } from "./filters";
import type { ChannelMeasures, Measures } from "./measure";

/** For each criterion, the names of the channels that fail it. The comments give PREP's rules. */
export interface BadChannelCriteria {
  /** Has a sample that is NaN or infinite. */
  nan: string[];
  /** Does not change for half of the time or more. */
  flat: string[];
  /** Far louder or quieter than the others. */
  deviation: string[];
  /** Has far more of its amplitude above 50 Hz than the others. */
  hfNoise: string[];
  /** Is like no other channel in over 1% of the seconds. */
  correlation: string[];
  /** Fails both `hfNoise` and `correlation`. */
  snr: string[];
  /** Is exactly zero for long stretches, in over 1% of the seconds. Briefer dropouts fail `correlation`. */
  dropout: string[];
}
export type Criterion = keyof BadChannelCriteria;

const MOST_Z = 5;
const MOST_BAD_WINDOWS = 0.01;
/** For normally distributed values. */
const IQR_TO_SD = 0.7413;
const MAD_TO_SD = 1.4826;
/** Among fewer, no channel's z-score by quartiles can reach MOST_Z. */
const LEAST_FOR_QUARTILES = 5;
/** Of two that differ, either may be the bad one. */
const LEAST_TO_COMPARE = 3;
/** A scale under this part of the median is rounding: most channels are copies of one. */
const NO_SCALE = 1e-6;

/** By Hazen's rule, which is MATLAB's. */
function quantile(values: readonly number[], q: number): number {
  const sorted = Float64Array.from(values).sort();
  const at = Math.min(Math.max(q * sorted.length - 0.5, 0), sorted.length - 1);
  const below = sorted[Math.floor(at)];
  return at % 1 === 0 ? below : below + (at % 1) * (sorted[Math.ceil(at)] - below);
}

/** The channels that fail, or why that can't be told. */
export type Outcome = ChannelMeasures[] | string;

function tooFew(usable: readonly ChannelMeasures[], least: number): string | undefined {
  return usable.length < least
    ? `${least} usable channels are needed, and there are ${usable.length}`
    : undefined;
}

function byDeviation(usable: readonly ChannelMeasures[]): Outcome {
  const spreads = usable.map(({ spread }) => spread);
  const median = quantile(spreads, 0.5);
  const scale = IQR_TO_SD * (quantile(spreads, 0.75) - quantile(spreads, 0.25));
  if (!(scale > NO_SCALE * median)) return "most channels have the very same amplitude";
  return usable.filter(({ spread }) => !(Math.abs(spread - median) <= MOST_Z * scale));
}

function byNoise(usable: readonly ChannelMeasures[], sfreq: number): Outcome {
  if (sfreq <= NO_NOISE_BAND) return `a rate over ${NO_NOISE_BAND} Hz is needed, and this is ${sfreq} Hz`;
  const ratios = usable.map(({ noisiness }) => noisiness);
  const median = quantile(ratios, 0.5);
  const distances = ratios.map((ratio) => Math.abs(ratio - median));
  const scale = MAD_TO_SD * quantile(distances, 0.5);
  if (!(scale > NO_SCALE * median)) return "most channels have the very same noise";
  return usable.filter(({ noisiness }) => !(noisiness - median <= MOST_Z * scale));
}

function byBoth(noisy: Outcome, unrelated: Outcome): Outcome {
  if (typeof noisy === "string") return noisy;
  return typeof unrelated === "string" ? unrelated : noisy.filter((each) => unrelated.includes(each));
}

/** The usable channels that are in that state in too many windows. */
export function often(
  { usable, windows }: Measures,
  state: "unrelated" | "silent" | "zeros",
): ChannelMeasures[] {
  return usable.filter((each) => each[state] / windows > MOST_BAD_WINDOWS);
}

export function byCorrelation(measures: Measures): Outcome {
  return tooFew(measures.usable, LEAST_TO_COMPARE) ?? often(measures, "unrelated");
}

export function applyCriteria(measures: Measures, sfreq: number): Record<Criterion, Outcome> {
  const { channels, usable } = measures;
  const hfNoise = tooFew(usable, LEAST_TO_COMPARE) ?? byNoise(usable, sfreq);
  const correlation = byCorrelation(measures);
  return {
    nan: channels.filter(({ isNonFinite }) => isNonFinite),
    flat: channels.filter(({ isFlat }) => isFlat),
    deviation: tooFew(usable, LEAST_FOR_QUARTILES) ?? byDeviation(usable),
    hfNoise,
    correlation,
    snr: byBoth(hfNoise, correlation),
    // With no correlation to catch the dropouts that pyprep misses, they count here.
    dropout: often(measures, typeof correlation === "string" ? "silent" : "zeros"),
  };
}
