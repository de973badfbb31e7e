import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "minute.ns5", channels: 32, seconds: 60, sfreq: 30_000 };

export default {
  title: "openRaw and read(), Blackrock NSx, 32 ch × 1 min × 30 kHz",
  input,
  peers: { mne: { must: 2 } },
  // The calibration is the same map, rounded in another order: a few float64 steps at 1 mV.
  tolerance: 1e-18,
  cost: readCost(input, 2),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
