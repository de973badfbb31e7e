import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw, runPipeline } from "../../lib";
import { SincBlocks, SincSignal, upsample } from "../../lib/formats/edf/periodic-sinc";
import { buildEdf, tal } from "../support/edf-writer";

const WORK = { call: {}, room: (length) => new Float64Array(length) };
const codes = ({ warnings }) => warnings.map(({ code }) => code);
const noise = (length) => Array.from({ length }, (_, t) => Math.round(9000 * Math.sin(t * t + 1)));
const worst = (a, b) => a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);

describe("a slower channel that is no voltage", () => {
  const spo2 = [97, 98, 0, 100, 100, 85];
  const position = [0, 4, 1];
  const file = buildEdf({
    records: 3,
    signals: [
      { label: "C3-M2", samples: noise(300) },
      { label: "SpO2", unit: "%", samples: spo2 },
      { label: "Position", unit: "", samples: position },
      { label: "Airflow", unit: "cmH2O", samples: noise(90) },
    ],
  });

  it("holds each value, in any window", async () => {
    const raw = await openRaw(file);
    for (const [start, stop] of [
      [0, 300],
      [49, 51],
      [133, 271],
    ]) {
      const { data } = await raw.read({ start, stop, picks: [1, 2, 3] });
      const held = (values) =>
        Array.from(
          { length: stop - start },
          (_, t) => values[Math.floor(((start + t) * values.length) / 300)],
        );
      expect([...data]).toEqual([spo2, position, noise(90)].flatMap(held));
    }
  });

  it("is listed by RATES_MIXED wherever it is read at the higher rate", async () => {
    const raw = await openRaw(file);
    expect(raw.warnings).toContainEqual({
      code: "RATES_MIXED",
      message: expect.stringContaining('100 Hz: "SpO2" (2 Hz), "Position" (1 Hz), "Airflow" (30 Hz)'),
    });
    expect(codes(await raw.read({ picks: "SpO2" }))).toContain("RATES_MIXED");
    expect(codes(await raw.read({ picks: "eeg" }))).not.toContain("RATES_MIXED");
    expect(codes(await openRaw(file, { picks: "SpO2" }))).not.toContain("RATES_MIXED");
    expect(codes(await runPipeline(raw, [{ step: "pickSignals" }]))).not.toContain("RATES_MIXED");
  });
});

describe("a long, slower voltage channel", () => {
  it("equals one transform of the whole, at any length and ratio", () =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom([1, 2], [1, 100], [25, 64], [3, 7], [127, 128]),
        fc.integer({ min: 42_000, max: 60_000 }),
        async ([from, to], outputs) => {
          const records = Math.ceil(outputs / to);
          const signal = Float64Array.from(noise(records * from), (value) => value + 20_000);
          const blocks = new SincBlocks(signal.length, from, to);
          fc.pre(blocks.fits);
          const own = new SincSignal(blocks, async (start, length) => signal.slice(start, start + length));
          const whole = await upsample(signal, records * to, WORK);
          for (let i = 0; i * blocks.outputs < whole.length; i++) {
            const expected = whole.subarray(i * blocks.outputs, (i + 1) * blocks.outputs);
            // Both go through the native resampler, whose own filters are good to some 1e-12 of the peak.
            expect(worst(expected, await own.block(i, WORK))).toBeLessThan(4e-12 * 29_000);
          }
        },
      ),
      { numRuns: 25, seed: 1 },
    ));

  it("gives back cosines of whole cycles, each side of a pause, and the same bits in chunks", async () => {
    // Both counts of records are prime. A cosine of period 6 or 4 has whole-number samples.
    const sides = [2311, 2203];
    const wave = (length, step) =>
      Array.from(
        { length },
        (_, t) => 1000 * Math.cos((Math.PI * t * step) / 3) + 70 * Math.cos((Math.PI * t * step) / 2),
      );
    const records = sides[0] + sides[1];
    const raw = await openRaw(
      buildEdf({
        records,
        reserved: "EDF+D",
        annotations: [Array.from({ length: records }, (_, r) => tal(r < sides[0] ? r : r + 2))],
        signals: [
          { label: "Cz", samples: new Int16Array(128 * records) },
          { label: "EOG", samples: sides.flatMap((side) => wave(48 * side, 1).map(Math.round)) },
        ],
      }),
    );
    const { data } = await raw.read({ picks: "EOG" });
    const [before, after] = sides.map((side) => wave(128 * side, 48 / 128));
    const expected = before.concat(Array(256).fill(0), after).map((value) => 1e-6 * value);
    expect(worst(data, expected)).toBeLessThan(1e-12);
    let at = 0;
    for await (const part of raw.chunks({ duration: 97.3, picks: "EOG" })) {
      expect(worst(part.data, data.subarray(at))).toBe(0);
      at += part.data.length;
    }
    expect(at).toBe(data.length);
  });
});
