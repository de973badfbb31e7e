import { preprocess } from "exg-native";
import { preprocessCost } from "../harness/cost";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "resample.f32", channels: 64, seconds: 600, sfreq: 1000 };

export default {
  title: "preprocess(rec), float32, 64 ch × 10 min × 1000 Hz",
  input,
  peers: { mne: { must: 30, goal: 70 }, exg: {} },
  tolerance: 4e-6,
  cost: preprocessCost(input),
  prepare(path) {
    const rec = loadSamples(path, input);
    return (threads) => preprocess(rec, { threads });
  },
} satisfies Workload;
