import fc from "fast-check";
import { expect, test } from "vitest";
import { runJob } from "../../lib/native/jobs";

/** Hazen's rule, by sorting. */
function quantile(values: ArrayLike<number>, q: number) {
  const sorted = Float64Array.from(values).sort();
  const position = Math.min(Math.max(q * sorted.length - 0.5, 0), sorted.length - 1);
  const [low, high] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return low + (position % 1) * (high - low);
}

function randomOf(seed: number) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647 - 0.5;
  };
}

const seeds = fc.integer({ min: 1, max: 2 ** 30 });
const SHAPES: ((t: number, noise: number) => number)[] = [
  (_, noise) => noise,
  (_, noise) => Math.tan(3.14 * noise),
  (_, noise) => Math.round(3 * noise),
  (_, noise) => Math.max(noise, 0),
  (t) => Math.sin((2 * Math.PI * t) / 5),
  (t) => t,
  () => 7,
];

test("quartiles and median deviations are those of sorting, for noise, ties, rhythms and ramps", async () => {
  const lengths = fc.oneof(fc.integer({ min: 1, max: 1200 }), fc.integer({ min: 1200, max: 30_000 }));
  const property = fc.asyncProperty(
    lengths,
    fc.constantFrom(...SHAPES),
    seeds,
    async (times, shape, seed) => {
      const random = randomOf(seed);
      const low = new Float32Array(times).map((_, t) => shape(t, random()));
      const spreads = new Float64Array(4);
      await runJob("measureBands", { low, detrended: low, rows: 1, times, flat: 0, spreads }, {});
      const median = Math.fround(quantile(low, 0.5));
      const distances = low.map((value) => Math.abs(value - median));
      expect(spreads[0]).toBeCloseTo(quantile(low, 0.75) - quantile(low, 0.25), 10);
      expect(spreads[2]).toBeCloseTo(quantile(distances, 0.5), 10);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 250 });
});

test("a row is unrelated if the quantile of its Pearson correlations is under the bound", async () => {
  const sizes = fc.tuple(fc.integer({ min: 1, max: 70 }), fc.integer({ min: 16, max: 45 }));
  const property = fc.asyncProperty(sizes, seeds, async ([count, window], seed) => {
    const random = randomOf(seed);
    const low = new Float32Array(count * window).map(() => 1 + random());
    const units = Array.from({ length: count }, (_, row) => {
      const own = Array.from(low.subarray(row * window, (row + 1) * window));
      const mean = own.reduce((sum, value) => sum + value) / window;
      const centred = own.map((value) => value - mean);
      const norm = Math.hypot(...centred);
      return centred.map((value) => value / norm);
    });
    const expected = units.map((a) => {
      const all = units.map((b) => (a === b ? 0 : Math.abs(a.reduce((sum, x, t) => sum + x * b[t], 0))));
      return Number(quantile(all, 0.98) < 0.4);
    });
    const states = new Uint8Array(count);
    const band = { low, times: window, rows: Int32Array.from(units.keys()), floors: new Float64Array(count) };
    const windows = { window, starts: Float64Array.of(0), quantile: 0.98, least: 0.4 };
    await runJob("correlateWindows", { ...band, ...windows, states }, {});
    expect([...states]).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});
