import { epoch, tfrMorlet } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "spectra.f32", channels: 64, seconds: 240, sfreq: 250 };

export default {
  title: "tfrMorlet(epochs), mean power at 4 to 40 Hz, 60 epochs × 64 ch × 4 s × 250 Hz",
  input,
  peers: { mne: { must: 5 } },
  tolerance: 1e-6,
  relativeTo: "largest",
  async prepare(path) {
    const rec = loadSamples(path, input);
    const epochs = await epoch({ ...rec, data: Float64Array.from(rec.data) }, { duration: 4 });
    const freqs = Array.from({ length: 37 }, (_, i) => 4 + i);
    return (threads) =>
      tfrMorlet(epochs, { freqs, nCycles: freqs.map((freq) => freq / 2), output: "avg_power", threads });
  },
} satisfies Workload;
