import { openRaw } from "exg-native";
import type { Workload } from "../harness/workload";

export default {
  title: "openRaw and read(), FIF, 64 ch × 1 h × 256 Hz",
  input: { file: "hour_raw.fif", channels: 64, seconds: 3600, sfreq: 256 },
  peers: { mne: { must: 3, goal: 8 }, exg: {} },
  tolerance: 0,
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
