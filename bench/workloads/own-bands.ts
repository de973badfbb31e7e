import { runPipeline } from "exg-native";
import type { Workload } from "../harness/workload";
import own, { OWN_STEPS } from "./own";

export default {
  title: "the five steps of own, then bandPower",
  input: own.input,
  peers: { mne: {} },
  // Of float32 epochs.
  tolerance: 4e-5,
  relativeTo: "sigma",
  yardstick: { label: "own", most: 1.5, prepare: own.prepare },
  prepare: (path) => (threads) =>
    runPipeline(path, [...OWN_STEPS, { step: "bandPower" }], { dtype: "float32", threads }),
} satisfies Workload;
