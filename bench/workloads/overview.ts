import { openRaw, overview } from "exg-native";
import type { Workload } from "../harness/workload";
import own from "./own";

export default {
  title: "overview(path), 2,000 columns, EDF, 64 ch × 1 h × 500 Hz",
  input: own.input,
  peers: { mne: {} },
  // The calibration is the same map, rounded in another order: a few float64 steps at 1 mV.
  tolerance: 1e-18,
  yardstick: {
    label: "openRaw and read()",
    most: 0.5,
    prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
  },
  prepare: (path) => (threads) => overview(path, { width: 2000, threads }),
} satisfies Workload;
