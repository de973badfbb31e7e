// To add a step, give it a row here, and one of the same name in peers/python/accuracy.py.
import {
  baselineCorrect,
  type Dtype,
  designFilter,
  epoch,
  filter,
  notchFilter,
  openRaw,
  preprocess,
  preprocessLuna,
  type Recording,
  resample,
  STANDARD_10_20,
  setReference,
  zscore,
} from "exg-native";
import { ensureInput } from "../harness/inputs";
import type { InputSpec } from "../harness/workload";

const size = { channels: 21, seconds: 120, sfreq: 250 };
export const SAMPLES: InputSpec = { file: "accuracy.f32", ...size };
export const FIF: InputSpec = { file: "accuracy_raw.fif", ...size };
export const EDF: InputSpec = {
  file: "accuracy.edf",
  ...size,
  labels: STANDARD_10_20.map((name) => `EEG ${name}-REF`),
};

export interface Case {
  /** The input's types; both by default. */
  dtypes?: Dtype[];
  /** The largest absolute difference allowed, from the reference's scale; that of a step by default. */
  bound?(reference: { sigma: number; largest: number }): number;
  /** The result's rate, if its first seconds are to be drawn. */
  drawnAt?: number;
  run(recording: Recording): Promise<{ data: ArrayLike<number> }>;
}

const read = async (input: InputSpec): Promise<Recording> => (await openRaw(ensureInput(input))).read();

export const CASES: Record<string, Case> = {
  "FIF samples": { dtypes: ["float64"], bound: () => 0, run: () => read(FIF) },
  "EDF samples": { dtypes: ["float64"], bound: ({ largest }) => 1e-12 * largest, run: () => read(EDF) },
  "FIR taps, 1 to 40 Hz": {
    dtypes: ["float64"],
    bound: () => 1e-12,
    run: async ({ sfreq }) => ({ data: designFilter({ sfreq, lFreq: 1, hFreq: 40 }) }),
  },
  "filter, above 0.5 Hz": { run: (rec) => filter(rec, { lFreq: 0.5 }) },
  "filter, 1 to 40 Hz": { drawnAt: 250, run: (rec) => filter(rec, { lFreq: 1, hFreq: 40 }) },
  "filter, IIR, 1 to 40 Hz": { run: (rec) => filter(rec, { lFreq: 1, hFreq: 40, method: "iir" }) },
  "notchFilter, 60 Hz": { run: (rec) => notchFilter(rec, 60) },
  "resample to 256 Hz": { drawnAt: 256, run: (rec) => resample(rec, 256) },
  "resample to 100 Hz": { run: (rec) => resample(rec, 100) },
  "resample, polyphase, to 256 Hz": { run: (rec) => resample(rec, 256, { method: "polyphase" }) },
  "setReference, average": { run: (rec) => setReference(rec, "average") },
  "zscore, by channel": { run: (rec) => zscore(rec, { scope: "channel" }) },
  "epoch and baselineCorrect": { run: async (rec) => baselineCorrect(await epoch(rec, { duration: 2 })) },
  preprocess: { bound: () => 4e-6, drawnAt: 256, run: (rec) => preprocess(rec) },
  "preprocess, offsets up to 300 mV": {
    dtypes: ["float64"],
    bound: () => 4e-6,
    run(rec) {
      const [channels, times] = rec.shape;
      const offset = (i: number): number => 0.3 * ((2 * Math.floor(i / times)) / (channels - 1) - 1);
      return preprocess({ ...rec, data: Float64Array.from(rec.data, (value, i) => value + offset(i)) });
    },
  },
  "preprocessLuna, from EDF": {
    dtypes: ["float32"],
    bound: ({ sigma }) => 4e-5 * sigma,
    run: () => preprocessLuna(ensureInput(EDF)),
  },
};
