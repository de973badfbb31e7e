import { describe, expect, it } from "vitest";
import {
  applyProj,
  baselineCorrect,
  computeCovariance,
  computeProj,
  epoch,
  epochEvents,
  fitIca,
  psd,
  tfrMorlet,
} from "../../lib";

const TIMES = 1000;
const recording = {
  data: Float64Array.from({ length: 4 * TIMES }, (_, i) => Math.sin(i * i) * (i >= 3 * TIMES ? 1e-3 : 1e-5)),
  shape: [4, TIMES],
  sfreq: 100,
  chNames: ["Fz", "Cz", "Pz", "Oz"],
  bads: ["Oz"],
};
const good = ["Fz", "Cz", "Pz"];

describe.each([
  ["epoch", () => epoch(recording, { duration: 2 })],
  [
    "epochEvents",
    () =>
      epochEvents(
        recording,
        [200, 600].map((sample) => ({ sample, id: 1 })),
        { tmax: 2 },
      ),
  ],
])("the bad channels of %s", (_, cut) => {
  it("outlast a baseline correction", async () => {
    expect((await baselineCorrect(await cut())).bads).toEqual(["Oz"]);
  });

  it("stay out of models and wavelet transforms unless named, and in spectra, as in MNE", async () => {
    const epochs = await cut();
    expect((await computeCovariance(epochs)).chNames).toEqual(good);
    expect((await computeProj(epochs, { nEeg: 1 }))[0].chNames).toEqual(good);
    expect((await fitIca(epochs, { nComponents: 2, maxIter: 5 })).chNames).toEqual(good);
    expect((await tfrMorlet(epochs, { freqs: [20] })).chNames).toEqual(good);
    expect((await tfrMorlet(epochs, { freqs: [20], picks: ["oz"] })).chNames).toEqual(["Oz"]);
    expect((await psd(epochs)).chNames).toEqual(recording.chNames);
  });

  it("don't leak into the good ones through a projector", async () => {
    const epochs = await cut();
    const average = { chNames: recording.chNames, data: new Float64Array(4).fill(0.5), shape: [1, 4] };
    const at = ({ data, shape }, row) => data[row * shape[2] + 7];
    const mean = (at(epochs, 0) + at(epochs, 1) + at(epochs, 2)) / 3;
    expect(at(await applyProj(epochs, [average]), 0)).toBeCloseTo(at(epochs, 0) - mean, 18);
  });
});
