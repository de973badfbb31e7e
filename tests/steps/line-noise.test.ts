import { expect, test } from "vitest";
import {
  createStream,
  detectLineNoise,
  emgEnvelope,
  notchFilter,
  runPipeline,
  StreamFilter,
} from "../../lib";

/** Four channels of noise, with sines of [Hz, amplitude] on the last. */
function planted(sfreq: number, sines: number[][], seconds = 60) {
  const times = sfreq * seconds;
  let seed = 7;
  const data = Float64Array.from({ length: 4 * times }, (_, i) => {
    seed = (seed * 48271) % 2147483647;
    const wave = ([hz, size]: number[]) => size * Math.sin((2 * Math.PI * hz * i) / sfreq + 1);
    return 1e-5 * (seed / 2147483647 - 0.5 + (i < 3 * times ? 0 : sines.reduce((a, s) => a + wave(s), 0)));
  });
  return { data, shape: [4, times] as [number, number], sfreq, chNames: ["C3", "C4", "O1", "O2"] };
}

test.each([500, 128, 100, 90, 80, 64])(
  "mains on one channel are found at %d Hz, also a little off",
  async (sfreq) => {
    for (const hz of [50, 60, 49.7, 60.3]) {
      const found = await detectLineNoise(planted(sfreq, [[hz, 1]]));
      expect([hz, found.freq, found.chNames]).toEqual([hz, Math.round(hz / 10) * 10, ["O2"]]);
    }
    expect((await detectLineNoise(planted(sfreq, []))).freq).toBeNull();
  },
);

test("windows that are flat or not finite hide no mains, on their own channel or beside it", async () => {
  const recording = planted(250, [[50, 1]]);
  const times = recording.shape[1];
  recording.data.fill(Number.NaN, times, 2 * times).fill(0.3, 2 * times, 3 * times);
  recording.data.fill(1e-3, 3 * times, 3.5 * times)[4 * times - 10] = Number.POSITIVE_INFINITY;
  const found = await detectLineNoise(recording);
  expect([found.freq, found.chNames]).toEqual([50, ["O2"]]);
});

test("samples whose spectrum overflows are refused", async () => {
  const recording = planted(250, [[50, 1]], 8);
  const data = recording.data.map((value) => value * 1e200);
  await expect(detectLineNoise({ ...recording, data })).rejects.toMatchObject({ code: "EXG_NON_FINITE" });
});

test("harmonics give away mains that are notched already", async () => {
  const found = await detectLineNoise(
    planted(500, [
      [120, 1],
      [180, 1],
    ]),
  );
  expect(found).toMatchObject({ freq: 60, harmonics: [120, 180] });
});

test("alpha with overtones and a steady pulse are no mains", async () => {
  const comb = (hz: number, count: number) =>
    Array.from({ length: count }, (_, k) => [hz * (k + 1), 3 / (k + 1)]);
  for (const sfreq of [250, 80])
    expect((await detectLineNoise(planted(sfreq, comb(10, sfreq > 80 ? 7 : 3)))).freq).toBeNull();
  expect((await detectLineNoise(planted(250, comb(1.25, 70)))).freq).toBeNull();
});

test("at 110 Hz it says that the two can't be told apart", async () => {
  const found = await detectLineNoise(planted(110, [[60, 1]]));
  expect(found).toMatchObject({ freq: null, harmonics: [50], warnings: [{ code: "LINE_NOISE_AMBIGUOUS" }] });
});

test("a second is too short", async () => {
  await expect(detectLineNoise(planted(250, [], 1))).rejects.toThrow(/2 s without a gap/);
});

test.each([
  [500, 50],
  [500, 60.3],
  [100, 50],
  [100, 60],
  [80, 50],
  [200, 50],
])("auto at %d Hz takes out mains of %d Hz", async (sfreq, hz) => {
  const recording = planted(sfreq, [
    [hz, 3],
    [2 * hz, 1],
  ]);
  for (const method of ["fir", "iir"] as const) {
    const result = await notchFilter(recording, "auto", { method });
    expect(result.warnings.map(({ code }) => code)).toEqual(["NOTCH_CHOSEN"]);
    const middle = (data: Float64Array) => data.subarray(200 * sfreq, 220 * sfreq);
    const noise = middle(planted(sfreq, []).data);
    const left = middle(result.data).reduce((sum, x, i) => sum + (x - noise[i]) ** 2, 0) / noise.length;
    // At 100 Hz the second harmonic of 50 Hz is an offset, which stays.
    expect(Math.sqrt(left)).toBeLessThan(sfreq === 2 * hz ? 0.9e-5 : 0.2e-5);
    const piped = await runPipeline(recording, [{ step: "notchFilter", freqs: "auto", method }]);
    expect(piped.warnings).toEqual(result.warnings);
    expect(result.data.every((x, i) => Math.abs(x - piped.data[i]) < 1e-12)).toBe(true);
  }
});

test("auto leaves a clean recording alone, and says so", async () => {
  const recording = planted(250, [], 10);
  const result = await notchFilter(recording, "auto");
  expect(result.data).toEqual(recording.data);
  expect(result.warnings[0].message).toMatch(/no notch/);
});

test("an envelope with auto is that with the mains named", async () => {
  const recording = planted(
    1000,
    [
      [60, 3],
      [180, 1],
    ],
    10,
  );
  const [auto, named] = await Promise.all(
    (["auto", [60, 180]] as const).map((notch) => emgEnvelope(recording, { notch })),
  );
  expect(auto.data).toEqual(named.data);
});

test("streams refuse auto and say what to do", () => {
  expect(() => new StreamFilter({ freqs: "auto" as never })).toThrow(/detectLineNoise/);
  expect(() =>
    createStream([{ step: "notchFilter", freqs: "auto" }], { sfreq: 250, chNames: ["C3"] }),
  ).toThrow(/detectLineNoise/);
});
