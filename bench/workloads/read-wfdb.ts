import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "hour.hea", channels: 12, seconds: 3600, sfreq: 500 };

export default {
  title: "openRaw and read(), WFDB format 212, 12 ch × 1 h × 500 Hz",
  input,
  peers: { wfdb: { must: 2 } },
  // The calibration is the same map, rounded in another order: a few float64 steps at 1 mV.
  tolerance: 1e-18,
  cost: readCost(input, 1.5),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
