import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "hour.cnt", channels: 64, seconds: 3600, sfreq: 256 };

export default {
  title: "openRaw and read(), Neuroscan CNT, 64 ch × 1 h × 256 Hz",
  input,
  peers: { mne: { must: 2 } },
  // The calibration is the same map, rounded in another order: a few float64 steps at 3 mV.
  tolerance: 2e-18,
  cost: readCost(input, 2),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
