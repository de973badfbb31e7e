import { expect, it } from "vitest";
import { crop, mix, runPipeline } from "../../lib";
import { itMatchesVectors } from "../support/vectors";

const asEpochs = ({ data, shape, sfreq }) => ({
  data,
  shape: [4, shape[0] / 4, shape[1]],
  sfreq,
  tmin: -0.25,
});

itMatchesVectors("on_epochs", (input, step) => runPipeline(asEpochs(input), [step]));

it("crop moves the epochs' tmin to the first sample that it keeps", async () => {
  const epochs = asEpochs({ data: new Float64Array(400), shape: [4, 100], sfreq: 100 });
  expect((await crop(epochs, { tmin: -0.1 })).tmin).toBeCloseTo(-0.1, 12);
});

it("mix gives a channel for each row of its matrix, and keeps the triggers", async () => {
  const rec = {
    data: Float64Array.of(1, 2, 10, 20, 0, 7),
    shape: [3, 2],
    sfreq: 1,
    chTypes: ["eeg", "eeg", "stim"],
  };
  const mixed = await mix(
    rec,
    [
      [1, 1],
      [1, -1],
      [0, 3],
    ],
    { chNames: ["sum", "difference", "thrice"] },
  );
  expect([...mixed.data]).toEqual([11, 22, -9, -18, 30, 60, 0, 7]);
  expect(mixed).toMatchObject({
    chNames: ["sum", "difference", "thrice", "2"],
    chTypes: ["eeg", "eeg", "eeg", "stim"],
  });
});
