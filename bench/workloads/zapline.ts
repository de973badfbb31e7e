import { zapline } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "zapline.f32", channels: 64, seconds: 600, sfreq: 500 };

export default {
  title: "zapline(rec, { freq: 50 }), fitted and applied, 64 ch × 10 min × 500 Hz",
  input,
  peers: { meegkit: { must: 5, goal: 15 } },
  tolerance: 0.01,
  relativeTo: "sigma",
  prepare(path) {
    const rec = loadSamples(path, input);
    const data = Float64Array.from(rec.data);
    const [channels, times] = rec.shape;
    // The peer plants the same mains, and takes the same means off.
    for (let c = 0; c < channels; c++) {
      const row = data.subarray(c * times, (c + 1) * times);
      for (let t = 0; t < times; t++) {
        const phase = (2 * Math.PI * 50 * t) / input.sfreq;
        row[t] += 1e-4 * Math.cos(c) * (Math.sin(phase) + 0.3 * Math.sin(3 * phase));
      }
      const mean = row.reduce((sum, value) => sum + value, 0) / times;
      for (let t = 0; t < times; t++) row[t] -= mean;
    }
    return async (threads) => {
      const cleaned = await zapline({ ...rec, data }, { freq: 50, threads });
      return { data: cleaned.data.subarray((channels - 1) * times + 10) };
    };
  },
} satisfies Workload;
