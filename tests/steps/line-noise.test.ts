import { expect, test } from "vitest";
import { detectLineNoise } from "../../lib";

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
