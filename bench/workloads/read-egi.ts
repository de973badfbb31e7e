import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "net.raw", channels: 128, seconds: 1200, sfreq: 250 };

export default {
  title: "openRaw and read(), EGI simple binary, 128 ch × 20 min × 250 Hz",
  input,
  peers: { mne: { must: 2 } },
  tolerance: 0,
  cost: readCost(input, 4),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
