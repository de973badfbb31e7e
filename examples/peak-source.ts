// From an EEG file and a standard montage to the strongest alpha source. Run: npx tsx examples/peak-source.ts [FILE]
import { join } from "node:path";
import * as exg from "exg-native";

async function main(path: string): Promise<void> {
  const recording = await exg.setMontage(await (await exg.openRaw(path, { picks: "eeg" })).read(), "10-20");
  const sphere = exg.sphereModel({ radii: [0.083, 0.088, 0.095] });
  const sources = exg.icoSourceSpace(3, { radius: 0.07 });
  const forward = await exg.makeSphereForward(recording, sources, { sphere });
  const noise = await exg.computeCovariance(await exg.filter(recording, { lFreq: 30 }), {
    method: "ledoit-wolf",
  });
  const alpha = await exg.filter(recording, { lFreq: 8, hFreq: 12 });
  const { data, shape } = await exg.applyInverse(alpha, await exg.makeInverseOperator(forward, noise), {
    method: "eLORETA",
  });
  const peak = data.reduce((best, value, i) => (Math.abs(value) > Math.abs(data[best]) ? i : best), 0);
  const source = Math.floor(peak / shape[1]);
  const place = [...sources.positions.data.subarray(3 * source, 3 * source + 3)].map((metres) =>
    Math.round(1000 * metres),
  );
  console.log(
    `Source ${source}, at ${place.join(", ")} mm, peaks at ${(peak % shape[1]) / recording.sfreq} s`,
  );
}

main(process.argv[2] ?? join(__dirname, "sample_raw.fif"));
