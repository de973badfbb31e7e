// Synthetic ECG of small and fast hearts, with known beats.
import type { Recording } from "../../lib/model/types";
import { noise } from "./ecg";

export interface Heart {
  /** Beats a minute at a time in seconds. */
  rate(time: number): number;
  /** The R wave's σ in seconds. */
  width: number;
  tWave?: number;
  noise?: number;
  hum?: number;
  sign?: number;
}

/** Twenty seconds in millivolts, with wander. The R wave is 1 mV. */
export function makeFastEcg(heart: Heart, sfreq: number): { rec: Recording; beats: number[] } {
  const { width, tWave = 0.3, sign = 1, hum = 0 } = heart;
  const wave = (freq: number, i: number): number => Math.sin((2 * Math.PI * freq * i) / sfreq);
  const data = new Float64Array(20 * sfreq).map(
    (_, i) => (heart.noise ?? 0.02) * noise(i) + 0.3 * wave(0.4, i) + hum * wave(50, i),
  );
  const beats: number[] = [];
  for (let time = 0.06, k = 0; time < 19.95; k++) {
    const interval = (60 / heart.rate(time)) * (1 + 0.02 * noise(k, 4));
    const span = Math.min(interval, 70 * width);
    beats.push(Math.round(time * sfreq));
    for (const [delay, sigma, size] of [
      [-0.25 * span, 0.035 * span, 0.12],
      [0, width, 1],
      [2.5 * width, width, -0.25],
      [0.4 * span, 0.07 * span, tWave],
    ]) {
      const [centre, spread] = [(time + delay) * sfreq, sigma * sfreq];
      for (let i = Math.ceil(centre - 5 * spread); i < centre + 5 * spread; i++)
        data[i] += sign * size * Math.exp(-(((i - centre) / spread) ** 2) / 2);
    }
    time += interval;
  }
  return { rec: { data, shape: [1, data.length], sfreq }, beats };
}
