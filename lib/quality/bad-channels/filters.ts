// PREP's two filters: a high-pass that takes out trends, and a low-pass that parts the signal from noise above 50 Hz.

import { convolveTaps, designFilter } from "../../design/fir";
import { roundHalfEven } from "../../model/numbers";

/** At this rate or below, there is nothing above 50 Hz. */
export const NO_NOISE_BAND = 100;
const ORDER = 100;
const BINS = 512;

/** Both have zero phase. */
export interface Filters {
  highPass: Float64Array;
  lowPass: Float64Array;
  /** Whether the low-pass stops all of the mains, as the rules for sparse electrodes need. */
  isSparse: boolean;
}

/** Frequency sampling under a Hamming window, of a gain that falls along a cubic from 45 to 50 Hz. */
function lowPassTaps(sfreq: number): Float64Array {
  const pass = roundHalfEven(BINS * (90 / sfreq));
  const stop = Math.max(roundHalfEven(BINS * (100 / sfreq)), pass + 1);
  return Float64Array.from({ length: ORDER + 1 }, (_, n) => {
    let sum = 1;
    for (let bin = 1; bin < stop; bin++) {
      const x = Math.max(bin - pass, 0) / (stop - pass);
      sum += 2 * (1 - x * x * (3 - 2 * x)) * Math.cos((Math.PI * bin * (n - ORDER / 2)) / BINS);
    }
    return (sum / (2 * BINS)) * (0.54 - 0.46 * Math.cos((2 * Math.PI * n) / ORDER));
  });
}

export function filtersAt(sfreq: number, isSparse: boolean): Filters {
  const highPass = designFilter({ sfreq, lFreq: 1, hFreq: null });
  if (isSparse && sfreq >= NO_NOISE_BAND)
    return { highPass, lowPass: designFilter({ sfreq, lFreq: null, hFreq: 35 }), isSparse };
  const once = sfreq > NO_NOISE_BAND ? lowPassTaps(sfreq) : Float64Array.of(1);
  // PREP runs its low-pass forwards and backwards.
  return { highPass, lowPass: convolveTaps(once, once), isSparse };
}
