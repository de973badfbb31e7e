import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "hour.gdf", channels: 32, seconds: 3600, sfreq: 256 };

export default {
  title: "openRaw and read(), GDF 2 int16, 32 ch × 1 h × 256 Hz",
  input,
  peers: { mne: { must: 2 } },
  // The calibration is the same map, rounded in another order: a few float64 steps at 1 mV.
  tolerance: 1e-18,
  cost: readCost(input, 2),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
