import { expect, test } from "vitest";
import { heartRateVariability } from "../../lib";

/** At 1000 Hz, intervals of 800 ms with sines of 40 ms at 0.1 Hz and 20 ms at 0.25 Hz: 800 and 200 ms². */
function beats(seconds: number) {
  const peaks = [];
  for (
    let t = 0;
    t < seconds;
    t += 0.8 + 0.04 * Math.sin(0.2 * Math.PI * t) + 0.02 * Math.sin(0.5 * Math.PI * t)
  )
    peaks.push(Math.round(1000 * t));
  return peaks;
}

test.each([120, 300, 1000])("LF and HF are the power of known sines over %d s", (seconds) => {
  const { lf, hf, corrected } = heartRateVariability(beats(seconds), 1000, { spectrum: true, correct: true });
  expect(corrected).toBe(0);
  expect(Math.abs(lf / 800 - 1)).toBeLessThan(0.05);
  expect(Math.abs(hf / 200 - 1)).toBeLessThan(0.1);
});

test("each kind of planted fault is named and mended", () => {
  const clean = beats(600);
  const peaks = clean.map((peak, i) => peak + (i >= 400 ? 400 : 0) - (i >= 500 ? 300 : 0));
  peaks[100] -= 250;
  peaks.splice(300, 0, peaks[299] + 300);
  peaks.splice(200, 1);
  const found = heartRateVariability(peaks, 1000, { correct: true, spectrum: true });
  expect(found.corrections).toEqual({
    ectopic: [clean[100] - 250],
    missed: [clean[201]],
    extra: [clean[299] + 300],
    long: [clean[400] + 400],
    short: [clean[500] + 100],
  });
  expect(found.corrected).toBe(5);
  expect(found.rmssd / heartRateVariability(clean, 1000).rmssd).toBeCloseTo(1, 1);
  expect(found.hf / 200).toBeCloseTo(1, 0.7);
});

test("too short a series is refused", () => {
  expect(() => heartRateVariability(beats(60), 1000, { spectrum: true })).toThrow(/120 s/);
  expect(() => heartRateVariability(beats(5), 1000, { correct: true })).toThrow(/12 beats/);
});
