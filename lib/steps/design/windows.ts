import { sinc } from "../../core/numbers";

export const WINDOW_NAMES = ["hamming", "hann", "blackman"] as const;
export type WindowName = (typeof WINDOW_NAMES)[number];

/** Each window's cosine terms, and its taps for a transition band of one cycle a sample (MNE's length factor). */
export const WINDOWS: Record<WindowName, { terms: readonly number[]; lengthFactor: number }> = {
  hamming: { terms: [0.54, 0.46, 0], lengthFactor: 3.3 },
  hann: { terms: [0.5, 0.5, 0], lengthFactor: 3.1 },
  blackman: { terms: [0.42, 0.5, 0.08], lengthFactor: 5 },
};

/** A symmetric window. */
export function cosineWindow(name: WindowName, length: number): Float64Array {
  const [a0, a1, a2] = WINDOWS[name].terms;
  const window = new Float64Array(length).fill(1);
  for (let i = 0; length > 1 && i < length / 2; i++) {
    const cosine = Math.cos((2 * Math.PI * i) / (length - 1));
    window[i] = a0 - a1 * cosine + a2 * (2 * cosine * cosine - 1);
    window[length - 1 - i] = window[i];
  }
  return window;
}

/**
 * The windowed-sinc filter that passes `from` to `to`, as fractions of the Nyquist frequency.
 * Its gain is 1 at zero, at the Nyquist frequency or in the middle of the band, as SciPy's firwin has it.
 */
export function windowedSinc(window: Float64Array, from: number, to: number): Float64Array {
  const taps = new Float64Array(window.length);
  const unitGainAt = from === 0 ? 0 : to === 1 ? 1 : (from + to) / 2;
  let gain = 0;
  for (let i = 0; i < taps.length; i++) {
    const lag = i - (taps.length - 1) / 2;
    taps[i] = (to * sinc(to * lag) - from * sinc(from * lag)) * window[i];
    gain += taps[i] * Math.cos(Math.PI * lag * unitGainAt);
  }
  for (let i = 0; i < taps.length; i++) taps[i] /= gain;
  return taps;
}
