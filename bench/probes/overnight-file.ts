import { preprocessToFile } from "exg-native";
import { overnightProbe } from "../harness/overnight";
import { OWN_STEPS } from "../workloads/own";

export default overnightProbe("the own workload's steps to a file", async (day, output) => {
  const { shape } = await preprocessToFile(day, output, { steps: OWN_STEPS });
  return shape[0];
});
