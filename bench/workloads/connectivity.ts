import { connectivity, epoch } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "connectivity.f32", channels: 64, seconds: 200, sfreq: 250 };

export default {
  title: "connectivity(epochs), wPLI, 100 epochs × 64 ch × 2 s × 250 Hz",
  input,
  peers: { "mne-connectivity": { must: 10, goal: 40 } },
  tolerance: 1e-6,
  relativeTo: "largest",
  async prepare(path) {
    const rec = loadSamples(path, input);
    const epochs = await epoch({ ...rec, data: Float64Array.from(rec.data) }, { duration: 2 });
    return (threads) => connectivity(epochs, { method: "wpli", threads });
  },
} satisfies Workload;
