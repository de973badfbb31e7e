import { fitIca } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "sources.mixed", channels: 64, seconds: 600, sfreq: 250 };

// Both sides start from the same matrix and stop by the same rule.
export default {
  title: "fitIca(rec), FastICA, 64 components of 64 ch × 10 min × 250 Hz",
  input,
  peers: { mne: { must: 2 } },
  tolerance: 1e-4,
  relativeTo: "largest",
  prepare(path) {
    const rec = loadSamples(path, input);
    return async (threads) => {
      const { mixing } = await fitIca(rec, { nComponents: input.channels, seed: 0, threads });
      // Neither the components' order nor their signs change the sorted sizes of the maps' entries.
      return { data: mixing.data.map(Math.abs).sort() };
    };
  },
} satisfies Workload;
