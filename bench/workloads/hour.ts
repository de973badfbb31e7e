import { preprocess } from "exg-native";
import { preprocessCost } from "../harness/cost";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "hour.f32", channels: 64, seconds: 3600, sfreq: 256 };

export default {
  title: "preprocess(rec), float32, 64 ch × 1 h × 256 Hz",
  input,
  peers: {
    mne: { must: 22, goal: 40 },
    exg: { must: 10, goal: 20 },
    scipy: { must: 4.5, goal: 8, note: "tuned by hand: float32, overlap-save, a thread for each core" },
  },
  tolerance: 4e-6,
  cost: preprocessCost(input),
  prepare(path) {
    const rec = loadSamples(path, input);
    return (threads) => preprocess(rec, { threads });
  },
} satisfies Workload;
