// The recording in tests/released/written-1.*, which must therefore not change.
import { expect } from "vitest";
import { openRaw } from "../../lib";

export const SAMPLE_DATE = new Date("2021-03-04T05:06:07.089Z");

export const SAMPLE = {
  data: Float64Array.from({ length: 800 }, (_, i) => (i < 600 ? 5e-5 * Math.sin(i) : i % 7)),
  shape: [4, 200],
  sfreq: 100,
  chNames: ["Cz", "A long name, with Ж: in it", "Eye", "STI 014"],
  chTypes: ["eeg", "eeg", "eog", "stim"],
  chPos: { data: Float64Array.of(0, 0.01, 0.09, -0.05, 0.02, 0.03, 0, 0, 0, 0, 0, 0), shape: [4, 3] },
  bads: ["A long name, with Ж: in it"],
  annotations: [
    { onset: 0.125, duration: 0.25, description: "BAD_blink", chNames: ["Cz"] },
    { onset: 0.5, duration: 0.125, description: "BAD_ACQ_SKIP" },
    { onset: 1, duration: 0, description: "Stimulus/S  1" },
    { onset: 1.5, duration: 0, description: "eyes open, then: shut" },
  ],
};

export async function expectSample(path: string): Promise<void> {
  const raw = await openRaw(path);
  const back = await raw.read();
  const { data, chPos, annotations, ...fields } = SAMPLE;
  const near = (values: Float64Array, digits: number) =>
    [...values].map((value) => expect.closeTo(value, digits));
  expect(back).toMatchObject(fields);
  expect(back.annotations).toEqual(
    annotations.map((each) => ({ ...each, onset: expect.closeTo(each.onset, 9) })),
  );
  expect([...back.data]).toEqual(near(data, 11));
  expect([...back.chPos.data]).toEqual(near(chPos.data, 7));
  expect(raw.info.measDate).toEqual(SAMPLE_DATE);
}
