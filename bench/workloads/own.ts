import { type PipelineStep, preprocess, runPipeline } from "exg-native";
import type { Workload } from "../harness/workload";

export const OWN_STEPS = [
  { step: "filter", lFreq: 1, hFreq: 40 },
  { step: "notchFilter", freqs: 50 },
  { step: "resample", sfreq: 200 },
  { step: "setReference", reference: "average" },
  { step: "epoch", duration: 4 },
] as const satisfies PipelineStep[];

export default {
  title: "runPipeline(path), five steps, float32, EDF, 64 ch × 1 h × 500 Hz",
  input: { file: "own.edf", channels: 64, seconds: 3600, sfreq: 500 },
  peers: {
    mne: { must: 30, goal: 80 },
    scipy: {
      must: 2,
      goal: 4,
      note: "tuned by hand: float32, one merged filter that also resamples, a thread for each core; its rate is exactly 200 Hz, where MNE-Python's samples drift by a part of one",
    },
  },
  tolerance: 4e-5,
  relativeTo: "sigma",
  yardstick: {
    label: "preprocess to 200 Hz",
    most: 1.6,
    prepare: (path) => (threads) => preprocess(path, { targetSfreq: 200, threads }),
  },
  prepare: (path) => (threads) => runPipeline(path, OWN_STEPS, { dtype: "float32", threads }),
} satisfies Workload;
