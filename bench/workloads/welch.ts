import { psd } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "spectra.f32", channels: 64, seconds: 600, sfreq: 1000 };

export default {
  title: "psd(rec), Welch, 64 ch × 10 min × 1000 Hz",
  input,
  peers: { mne: { must: 5 } },
  tolerance: 1e-6,
  relativeTo: "largest",
  prepare(path) {
    const rec = loadSamples(path, input);
    const wide = { ...rec, data: Float64Array.from(rec.data) };
    return (threads) => psd(wide, { threads });
  },
} satisfies Workload;
