import { epoch, timeFeatures } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "night.f32", channels: 3, seconds: 8 * 3600, sfreq: 100 };

export default {
  title: "timeFeatures(epochs), all measures, 8 h × 3 ch × 100 Hz in 30 s epochs",
  input,
  peers: { antropy: { must: 8, goal: 25 } },
  // Absolute, or the count of zero crossings would hide an error in the others.
  tolerance: 1e-6,
  async prepare(path) {
    const rec = loadSamples(path, input);
    const epochs = await epoch({ ...rec, data: Float64Array.from(rec.data) }, { duration: 30 });
    return (threads) => timeFeatures(epochs, { threads });
  },
} satisfies Workload;
