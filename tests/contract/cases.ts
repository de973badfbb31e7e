// What the contract test needs to know of each step, and the recording that it runs them on.
import { uniform } from "../support/signals";

export interface StepCase {
  /** The step's fields. */
  fields?: object;
  /** The steps that lead up to it. */
  before?: object[];
  /** How a stream takes it. Default: it gives the offline numbers, with a model if the step learns. */
  live?: { refused: RegExp; remedy: object[] } | "by another method";
}

export const EPOCHS = [{ step: "epoch", duration: 2 }];
export const MARKED = [
  { step: "epochEvents", events: "annotations", eventId: { left: 1, right: 2 }, tmin: -0.5, tmax: 1.5 },
];
export const POWERS = [...MARKED, { step: "bandPower" }];

const EEG = ["Fp1", "Fp2", "F7", "T3", "C3", "Cz", "O1", "O2"];
const chNames = [...EEG, "EOG", "ECG", "STI"];
export const SFREQ = 200;
export const CHANNELS = {
  chNames,
  chTypes: [...EEG.map(() => "eeg"), "eog", "ecg", "stim"],
  bads: ["T3"],
  sfreq: SFREQ,
};

const bump = (t, period, width) => Math.exp(-((((t % period) - period / 2) / width) ** 2));

/** Mixed noise with alpha, blinks, a heart and mains. A marker and a trigger come every 2.5 s, and "left" weakens the alpha. */
export function subject(seed = 0, seconds = 30) {
  const times = seconds * SFREQ;
  const sources = [...EEG, "EOG"].map((_, k) =>
    Float64Array.from({ length: times }, (_, i) => uniform(i, 20 * seed + k) ** 3),
  );
  const sampleOf = (c, i) => {
    const t = i / SFREQ;
    const trial = Math.floor(t / 2.5);
    if (c === 10) return i % 500 >= 200 && i % 500 < 205 ? 1 + (trial % 2) : 0;
    if (c === 9) return 1e-3 * bump(t, 0.8, 0.012) + 1e-5 * uniform(i, 19);
    const mixed = sources.reduce((sum, source, k) => sum + source[i] / (1 + (c - k) ** 2), 0);
    const alpha = (trial % 2 ? 1 : 0.3) * Math.sin(20 * Math.PI * t + c) * (c % 8);
    const blink = bump(t + 0.3 * seed, 3.1, 0.08) * (c === 8 ? 30 : 15 / (1 + c));
    return 1e-5 * (2 * mixed + 0.2 * alpha + blink + 0.5 * Math.sin(100 * Math.PI * t + 0.2 * c));
  };
  const data = Float64Array.from({ length: chNames.length * times }, (_, k) =>
    sampleOf(Math.floor(k / times), k % times),
  );
  const annotations = Array.from({ length: Math.floor(seconds / 2.5) }, (_, k) => ({
    onset: 1 + 2.5 * k,
    duration: 0,
    description: k % 2 ? "right" : "left",
  }));
  return { data, shape: [chNames.length, times], ...CHANNELS, annotations };
}
