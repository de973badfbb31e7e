import { expect, it } from "vitest";
import { openRaw } from "../../lib";
import { checkRecording } from "../../lib/model/recording";
import { survey } from "../../lib/quality/assess/survey";
import { buildEdf } from "../support/edf-writer";
import { hash32 } from "../support/signals";

const [RATE, SECONDS] = [100, 600];
const TIMES = RATE * SECONDS;

function surveyOf(row: Float64Array, threads?: number) {
  const recording = { data: row, shape: [1, TIMES], sfreq: RATE, chNames: ["Cz"], chTypes: ["eeg"] };
  return survey(checkRecording("survey", recording), { threads });
}
const noise = () => new Float64Array(TIMES).map((_, t) => 1e-8 * ((hash32(t, 0) % 2001) - 1000));

it.each([1, 2, 5])("counts runs at the rails of the whole recording, on %i threads", async (threads) => {
  const row = noise();
  // The first run is at a rail that a later one passes, and the pair is too short.
  row.fill(2e-5, 10, 20).fill(3e-5, 20_010, 20_017).fill(3e-5, 30_010, 30_012).fill(3e-5, 59_097, 59_103);
  row.fill(-4e-5, 40_010, 40_013).fill(0, 500, 700).fill(Number.NaN, 45_000, 45_150);
  row[25_025] = Number.POSITIVE_INFINITY;
  const [measured] = await surveyOf(row, threads);
  expect(measured).toMatchObject({
    min: -4e-5,
    max: 3e-5,
    clippedShare: (7 + 6 + 3) / TIMES,
    flatShare: 200 / TIMES,
    nonFinite: 151,
    nonFiniteAt: 250.25,
  });
  expect([measured]).toEqual(await surveyOf(row, 3));
});

it("gives the median of the windows' deviations, the share of loud ones, and the loudest of each stretch", async () => {
  const sizeAt = (second: number) => (second % 4 === 3 ? 1e-3 : 1e-5 + 1e-9 * second);
  const row = new Float64Array(TIMES).map((_, t) => 0.3 + (t % 2 ? 1 : -1) * sizeAt(Math.floor(t / RATE)));
  const [{ amplitude, loudShare, course }] = await surveyOf(row);
  const sizes = new Float64Array(SECONDS).map((_, second) => sizeAt(second)).sort();
  expect(amplitude).toBeCloseTo((sizes[299] + sizes[300]) / 2, 14);
  expect(loudShare).toBe(0.25);
  expect(course).toEqual(
    Array.from({ length: SECONDS / 2 }, (_, i) => ({
      onset: 2 * i,
      duration: 2,
      amplitude: expect.closeTo(sizeAt(2 * i + 1), 14),
    })),
  );
});

it.each([
  ["the whole range", (t: number) => (t % 2 ? 32_767 : -32_768), 32_767.5],
  ["the least values", (t: number) => (t % 2 ? -32_766 : -32_768), 1],
  ["a large product with the low byte", (t: number) => (t % 2 ? 32_767 : 32_765), 1],
])("sums an EDF's integers without overflow, for %s", async (_, sampleAt, deviation) => {
  const samples = Array.from({ length: 3000 }, (_, t) => sampleAt(t));
  const raw = await openRaw(buildEdf({ signals: [{ label: "Cz", samples }], records: 3 }));
  const [{ amplitude, min, max }] = await survey(raw, {});
  expect([amplitude, min, max].map((volts) => 1e6 * volts)).toEqual(
    [deviation, sampleAt(0), sampleAt(1)].map((value) => expect.closeTo(value, 8)),
  );
});
