import { join } from "node:path";
import { expect, it } from "vitest";
import { openRaw } from "../../lib";
import { expectSample, SAMPLE, SAMPLE_DATE } from "../support/written-sample";

it.each(["written-1.fif", "written-1.vhdr"])("%s, frozen as writeRaw made it, opens whole", (name) =>
  expectSample(join(import.meta.dirname, name)),
);

it.each([
  ["written-1.edf", 1e-9],
  ["written-1.bdf", 4e-12],
])("%s, frozen as writeRaw made it, opens with all that the format holds", async (name, halfStep) => {
  const raw = await openRaw(join(import.meta.dirname, name));
  const { data, shape, sfreq, annotations } = await raw.read();
  expect([shape, sfreq, raw.info.measDate]).toEqual([SAMPLE.shape, SAMPLE.sfreq, SAMPLE_DATE]);
  expect(Math.max(...SAMPLE.data.map((value, i) => Math.abs(value - data[i])))).toBeLessThan(halfStep);
  expect(annotations).toEqual(
    SAMPLE.annotations.map((each) => ({ ...each, onset: expect.closeTo(each.onset, 9) })),
  );
});
