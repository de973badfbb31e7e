import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "hour_raw.fif", channels: 64, seconds: 3600, sfreq: 256 };

export default {
  title: "openRaw and read(), FIF, 64 ch × 1 h × 256 Hz",
  input,
  peers: { mne: { must: 2.5 }, exg: {} },
  tolerance: 0,
  cost: readCost(input, 4),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
