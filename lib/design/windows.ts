import type { Float64 } from "../model/types";
import { runNow } from "../native/jobs";

export const WINDOW_NAMES = ["hamming", "hann", "blackman"] as const;
export type WindowName = (typeof WINDOW_NAMES)[number];

/** Each window's cosine terms, and its taps for a transition band of one cycle a sample (MNE's length factor). */
export const WINDOWS: Record<WindowName, { terms: readonly number[]; lengthFactor: number }> = {
  hamming: { terms: [0.54, 1 - 0.54, 0], lengthFactor: 3.3 },
  hann: { terms: [0.5, 0.5, 0], lengthFactor: 3.1 },
  blackman: { terms: [0.42, 0.5, 0.08], lengthFactor: 5 },
};

/**
 * A symmetric window or, with a band, the windowed-sinc filter that passes it, as SciPy's firwin.
 * The band's edges are fractions of the Nyquist frequency.
 */
export function windowed(name: WindowName, length: number, band?: { from: number; to: number }): Float64 {
  const out = new Float64Array(length);
  runNow("windowedSinc", { terms: Float64Array.from(WINDOWS[name].terms), out, ...band });
  return out;
}
