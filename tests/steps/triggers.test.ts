import fc from "fast-check";
import { expect, it } from "vitest";
import { resample } from "../../lib";

const stim = (values, sfreq) => ({
  data: Float64Array.from(values),
  shape: [1, values.length],
  sfreq,
  chTypes: ["stim"],
});
const triggers = (values) => [...values].filter((value, i) => i > 0 && value > values[i - 1]);

it("keeps two triggers that fall into one output sample", async () => {
  const values = new Array(80).fill(0);
  values[17] = 5;
  values[19] = 5;
  const result = await resample(stim(values, 1000), 125);
  expect([...result.data]).toEqual([0, 0, 5, 0, 5, 0, 0, 0, 0, 0]);
  expect(result.warnings.map(({ code }) => code)).toEqual(["TRIGGERS_MOVED"]);
});

it("says so when triggers are denser than the new rate", async () => {
  const result = await resample(
    stim(
      Array.from({ length: 800 }, (_, i) => i % 2),
      1000,
    ),
    125,
  );
  expect(result.warnings.map(({ code }) => code)).toEqual(["TRIGGERS_LOST"]);
});

it("keeps every trigger, in order, unless it warns", () => {
  const pulse = fc.tuple(
    fc.integer({ min: 1, max: 40 }),
    fc.integer({ min: 1, max: 9 }),
    fc.integer({ min: 1, max: 12 }),
  );
  return fc.assert(
    fc.asyncProperty(
      fc.array(pulse, { maxLength: 20 }),
      fc.constantFrom(100, 256, 333, 2500),
      async (pulses, sfreq) => {
        const rest = new Array(40).fill(0);
        const body = pulses.flatMap(([wait, id, width]) => [
          ...new Array(wait).fill(0),
          ...new Array(width).fill(id),
        ]);
        const values = [...rest, ...body, ...rest];
        const result = await resample(stim(values, 1000), sfreq);
        fc.pre(!result.warnings.some(({ code }) => code === "TRIGGERS_LOST"));
        expect(triggers(result.data)).toEqual(triggers(values));
      },
    ),
    { seed: 5, numRuns: 300 },
  );
});
