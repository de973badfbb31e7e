// Turns the frequencies that a user asks for into transition bands, by MNE-Python's rules.

import { invalid } from "../model/errors";

/** Where the gain goes from 0 to 1 (`rises`) or back, in Hz. */
export interface Transition {
  from: number;
  to: number;
  /** As given, since `to - from` is rounded and the filter's length must be MNE's. */
  width: number;
  rises: boolean;
}

export interface BandOptions {
  lFreq?: number | null;
  hFreq?: number | null;
  lTransBandwidth: number | "auto";
  hTransBandwidth: number | "auto";
}

/** A quarter of the frequency, at least 2 Hz, and no more than the room down to 0 Hz or up to the Nyquist frequency. */
export function defaultTransition(freq: number, sfreq: number, edge: "low" | "high"): number {
  return Math.min(Math.max(0.25 * freq, 2), edge === "low" ? freq : sfreq / 2 - freq);
}

export function checkBelowNyquist(name: string, freq: number, sfreq: number, remedy: string): void {
  if (freq < sfreq / 2) return;
  throw invalid(
    `${name} must be below the Nyquist frequency, ${sfreq / 2} Hz for this ${sfreq} Hz recording; got ${freq}. ${remedy}`,
  );
}

export function checkTransitions(transitions: Transition[], sfreq: number, remedy: string): Transition[] {
  let reached = 0;
  for (const { from, to } of transitions) {
    const band = (): string => `The transition band from ${+from.toPrecision(6)} to ${+to.toPrecision(6)} Hz`;
    if (from < 0) throw invalid(`${band()} starts below 0 Hz. ${remedy}`);
    if (to > sfreq / 2)
      throw invalid(`${band()} ends above the Nyquist frequency, ${sfreq / 2} Hz. ${remedy}`);
    if (from < reached - 1e-9) throw invalid(`${band()} overlaps the one before it. ${remedy}`);
    reached = to;
  }
  return transitions;
}

/** lFreq and hFreq, checked; null where there is no edge. */
export function bandEdges(sfreq: number, options: Pick<BandOptions, "lFreq" | "hFreq">): (number | null)[] {
  const lFreq = options.lFreq || null;
  const hFreq = options.hFreq ?? null;
  if (lFreq !== null) checkBelowNyquist("lFreq", lFreq, sfreq, "Pass a lower lFreq, or null.");
  if (hFreq !== null) checkBelowNyquist("hFreq", hFreq, sfreq, "Pass a lower hFreq, or null.");
  if (lFreq !== null && lFreq === hFreq) {
    throw invalid(
      `lFreq and hFreq are both ${lFreq}. For a band-pass put lFreq below hFreq; for a band-stop, above.`,
    );
  }
  return [lFreq, hFreq];
}

/** The transitions of a high-, low- or band-pass or, if lFreq is above hFreq, a band-stop, from low to high. */
export function bandTransitions(sfreq: number, options: BandOptions): Transition[] {
  const { lTransBandwidth, hTransBandwidth } = options;
  const [lFreq, hFreq] = bandEdges(sfreq, options);
  const isStop = lFreq !== null && hFreq !== null && lFreq > hFreq;
  const transitions: Transition[] = [];
  if (lFreq !== null) {
    const width =
      lTransBandwidth === "auto" ? defaultTransition(lFreq, sfreq, isStop ? "high" : "low") : lTransBandwidth;
    transitions.push({ from: lFreq - width, to: lFreq, width, rises: true });
  }
  if (hFreq !== null) {
    const width =
      hTransBandwidth === "auto" ? defaultTransition(hFreq, sfreq, isStop ? "low" : "high") : hTransBandwidth;
    transitions.push({ from: hFreq, to: hFreq + width, width, rises: false });
  }
  if (isStop) transitions.reverse();
  return checkTransitions(transitions, sfreq, "Pass a narrower lTransBandwidth or hTransBandwidth.");
}
