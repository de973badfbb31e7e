import { epoch, psd } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "spectra.f32", channels: 64, seconds: 600, sfreq: 250 };

export default {
  title: "psd(epochs), multitaper, 150 epochs × 64 ch × 4 s × 250 Hz",
  input,
  peers: { mne: { must: 5 } },
  tolerance: 1e-6,
  relativeTo: "largest",
  async prepare(path) {
    const rec = loadSamples(path, input);
    const epochs = await epoch({ ...rec, data: Float64Array.from(rec.data) }, { duration: 4 });
    return (threads) => psd(epochs, { threads });
  },
} satisfies Workload;
