import { preprocess } from "exg-native";
import { preprocessCost } from "../harness/cost";
import { SMALL_FIF } from "../harness/inputs";
import type { Workload } from "../harness/workload";

export default {
  title: "preprocess(path), FIF, 12 ch × 15 s × 256 Hz",
  input: SMALL_FIF,
  peers: { mne: { must: 25, goal: 50 }, exg: { must: 10, goal: 20 } },
  tolerance: 4e-6,
  cost: preprocessCost(SMALL_FIF),
  prepare: (path) => (threads) => preprocess(path, { threads }),
} satisfies Workload;
