import * as exg from "../../lib";
import { eeg, type SampleType } from "./signal";

export async function tourMeasures(type: SampleType): Promise<void> {
  const epochs = await exg.epoch(eeg(type), { duration: 1.01 });
  await exg.timeFeatures(epochs);
  await exg.timeFeatures(epochs, { measures: ["iqr", "std"], ddof: 1 });
}
