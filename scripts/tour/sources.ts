import * as exg from "../../lib";
import { eeg } from "./signal";

export async function tourSources(): Promise<void> {
  const recording = await exg.setMontage(eeg(Float64Array, 101), "10-20");
  const noiseCov = await exg.computeCovariance(recording, { method: "ledoit-wolf" });
  const dataCov = await exg.computeCovariance(recording);
  for (const orientation of ["fixed", "free"] as const) {
    const forward = await exg.makeSphereForward(recording, exg.icoSourceSpace(1), { orientation });
    const operator = await exg.makeInverseOperator(forward, noiseCov);
    for (const method of ["dSPM", "sLORETA", "eLORETA"] as const) {
      await exg.applyInverse(recording, operator, { method });
    }
    await exg.estimateSnr(recording, operator);
    exg.spatialSpread(await exg.makeResolutionMatrix(operator, forward));
    const pickOri = orientation === "free" ? "max-power" : null;
    await exg.applyLcmv(eeg(Float32Array, 13), await exg.makeLcmv(forward, dataCov, { noiseCov, pickOri }));
  }
}
