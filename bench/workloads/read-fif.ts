import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import { type InputSpec, WITH_OUT, type Workload } from "../harness/workload";

const input: InputSpec = { file: "hour_raw.fif", channels: 64, seconds: 3600, sfreq: 256 };

export default {
  title: "openRaw and read(), FIF, 64 ch × 1 h × 256 Hz",
  input,
  peers: { mne: { must: 2.5, mustWithOut: 5 }, exg: {} },
  tolerance: 0,
  cost: readCost(input, 4),
  beside: {
    [WITH_OUT]: (path) => {
      const out = new Float64Array(input.channels * input.seconds * input.sfreq);
      return async (threads) => (await openRaw(path, { threads })).read({ threads, out });
    },
  },
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
