import { openRaw } from "exg-native";
import { readCost } from "../harness/cost";
import type { InputSpec, Workload } from "../harness/workload";

const input: InputSpec = { file: "hour.xdf", channels: 64, seconds: 3600, sfreq: 256 };

export default {
  title: "openRaw and read(), XDF, 64 ch × 1 h × 256 Hz",
  input,
  peers: { pyxdf: { must: 2 } },
  tolerance: 0,
  cost: readCost(input, 4),
  prepare: (path) => async (threads) => (await openRaw(path, { threads })).read({ threads }),
} satisfies Workload;
