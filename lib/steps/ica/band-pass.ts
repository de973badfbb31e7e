// The filter that MNE-Python puts before its correlations: ten seconds of "firwin2" taps under a Hann window.

import { bandTransitions } from "../../design/bands";
import { checkLimit } from "../../model/limits";
import { yieldToEventLoop } from "../../model/turns";

const SECONDS = 10;
const TRANSITION = 0.5;

/** The taps of one pass. The design samples a trapezoid of gains and transforms it, as `scipy.signal.firwin2`. */
export async function scoringTaps(
  sfreq: number,
  { lFreq, hFreq, signal }: { lFreq: number; hFreq: number; signal?: AbortSignal },
): Promise<Float64Array> {
  const [rise, fall] = bandTransitions(sfreq, {
    lFreq,
    hFreq,
    lTransBandwidth: TRANSITION,
    hTransBandwidth: TRANSITION,
  });
  // A power of two, and so even: only the two passes together have a whole delay.
  const length = 2 ** Math.ceil(Math.log2(Math.ceil(SECONDS * sfreq)));
  checkLimit("maxFilterLength", length, "The filter's length in taps");
  const period = 2 * length;
  const gains = Float64Array.from({ length: Math.ceil((fall.to * period) / sfreq) }, (_, k) => {
    const freq = (k * sfreq) / period;
    return Math.max(Math.min((freq - rise.from) / TRANSITION, 1, (fall.to - freq) / TRANSITION), 0);
  });
  const taps = new Float64Array(length);
  for (let i = 0; i < length / 2; i++) {
    if (i % 64 === 0) await yieldToEventLoop(signal);
    const lag = (length - 1) / 2 - i;
    const tap = (2 / period) * sumOfCosines(gains, (2 * Math.PI * lag) / period);
    taps[i] = taps[length - 1 - i] = tap * (0.5 - 0.5 * Math.cos((2 * Math.PI * i) / (length - 1)));
  }
  return taps;
}

/** Σ gains[k] cos(k × angle), by Horner's rule on the unit circle. */
function sumOfCosines(gains: Float64Array, angle: number): number {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  let real = 0;
  let imaginary = 0;
  for (let k = gains.length - 1; k >= 0; k--) {
    const next = real * cos - imaginary * sin + gains[k];
    imaginary = real * sin + imaginary * cos;
    real = next;
  }
  return real;
}
