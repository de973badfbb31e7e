import * as exg from "../../lib";
import { eeg, type SampleType } from "./signal";

export async function tourMeasures(type: SampleType): Promise<void> {
  const epochs = await exg.epoch(eeg(type), { duration: 1.01 });
  await exg.timeFeatures(epochs);
  await exg.timeFeatures(epochs, { measures: ["iqr", "std"], ddof: 1 });
  await exg.aperiodic(await exg.psd(epochs, { picks: ["Cz"] }));
  await exg.averageEpochs(epochs);
  for (const method of ["imcoh", "plv", "wpli"] as const)
    await exg.connectivity(epochs, { method, fmax: 20 });
  await exg.connectivity(epochs, { mode: "fourier", fmax: 20 });
}
