import { pipelineBatches } from "exg-native";
import { overnightProbe } from "../harness/overnight";
import { OWN_STEPS } from "../workloads/own";

export default overnightProbe("the own workload's steps in batches", async (day) => {
  let epochs = 0;
  for await (const { shape } of pipelineBatches(day, OWN_STEPS, { batchSize: 64, dtype: "float32" }))
    epochs += shape[0];
  return epochs;
});
