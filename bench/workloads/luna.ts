import { preprocessLuna, STANDARD_10_20 } from "exg-native";
import type { Workload } from "../harness/workload";

const labels = STANDARD_10_20.map((name) => `EEG ${name}-REF`);
const note = "another montage, in volts, so its result is not comparable";

export default {
  title: "preprocessLuna(path), EDF, 21 ch × 1 h × 250 Hz",
  input: { file: "luna.edf", channels: 21, seconds: 3600, sfreq: 250, labels },
  peers: { mne: { must: 20, goal: 50 }, exg: { must: 4, goal: 10, note } },
  tolerance: 4e-5,
  relativeTo: "sigma",
  prepare: (path) => (threads) => preprocessLuna(path, { threads }),
} satisfies Workload;
