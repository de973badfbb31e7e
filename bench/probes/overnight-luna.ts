import { preprocessToFile } from "exg-native";
import { overnightProbe } from "../harness/overnight";

export default overnightProbe("the luna preset to a file", async (day, output) => {
  const { shape } = await preprocessToFile(day, output, { preset: "luna" });
  return shape[0];
});
