// An array of electrodes at 30 kHz, with spikes at known times.
import { buildNsx } from "../support/blackrock-writer";
import { uniform } from "../support/signals";

export const SFREQ = 30_000;
export const VOLTS = 0.25e-6;
export const CHANNELS = 16;

/** Channel c fires every 997 + 131 c samples. */
export function spikeTimes(c, times) {
  const period = 997 + 131 * c;
  return Array.from({ length: Math.floor((times - 100) / period) }, (_, k) => (k + 1) * period);
}

/** Counts of 0.25 µV: 10 µV of noise, spikes of 120 µV, a slow wave of each channel's own, and shared mains. */
export function simulate(times, seed = 0) {
  return Array.from({ length: CHANNELS }, (_, c) => {
    const row = Array.from({ length: times }, (_, i) => {
      const noise = 40 * [0, 1, 2].reduce((sum, k) => sum + uniform(3 * i + k, 100 * seed + c), 0);
      return noise + 600 * Math.sin((i * (c + 3)) / 5000) + 400 * Math.sin((2 * Math.PI * 50 * i) / SFREQ);
    });
    for (const at of spikeTimes(c, times)) {
      for (let k = -10; k < 40; k++)
        row[at + k] += 130 * Math.exp(-(((k - 14) / 8) ** 2)) - 480 * Math.exp(-((k / 4) ** 2));
    }
    return row.map(Math.round);
  });
}

export function nsxOf(rows, packets = [{ stamp: 0, rows }]) {
  const channels = rows.map((_, c) => ({ id: c + 1, label: `elec${c + 1}` }));
  return buildNsx({ version: 2.3, period: 1, channels, packets });
}
