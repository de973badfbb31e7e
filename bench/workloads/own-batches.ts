import { pipelineBatches } from "exg-native";
import type { Workload } from "../harness/workload";
import own, { OWN_STEPS } from "./own";

export default {
  title: "the five steps of own, through pipelineBatches",
  input: own.input,
  peers: { mne: {} },
  tolerance: 4e-5,
  relativeTo: "sigma",
  yardstick: { label: "own", most: 1.3, prepare: own.prepare },
  // Each batch is let go, as a server would. Their first rows are compared.
  prepare: (path) => async (threads) => {
    const data: number[] = [];
    for await (const batch of pipelineBatches(path, OWN_STEPS, { threads }))
      data.push(...batch.data.subarray(0, batch.shape[2]));
    return { data };
  },
} satisfies Workload;
