import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import { type InputSpec, WITH_OUT, type Workload } from "../harness/workload";

const input: InputSpec = { file: "hour.edf", channels: 64, seconds: 3600, sfreq: 256 };

export default {
  title: "openRaw and read(), EDF, 64 ch × 1 h × 256 Hz",
  input,
  peers: { mne: { must: 2.5, mustWithOut: 5 }, exg: { note: "float32" } },
  // The calibration is the same map, rounded in another order: a few float64 steps at 1 mV.
  tolerance: 1e-18,
  cost: readCost(input, 2),
  beside: {
    [WITH_OUT]: (path) => {
      const out = new Float64Array(input.channels * input.seconds * input.sfreq);
      return async (threads) => (await openRaw(path, { threads })).read({ threads, out });
    },
  },
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
