// The seeded model of vectors/topics/inverse.py.
import { uniform } from "../support/signals";

export const [CHANNELS, SOURCES, TIMES] = [19, 150, 21];
export const chNames = Array.from({ length: CHANNELS }, (_, c) => `E${c}`);

const tensor = (rows, columns, entry) => ({
  data: Float64Array.from({ length: rows * columns }, (_, i) =>
    entry(i, Math.floor(i / columns), i % columns),
  ),
  shape: [rows, columns],
});
const sum = (length, term) => Array.from({ length }, (_, k) => term(k)).reduce((a, b) => a + b);

export const normals = tensor(
  SOURCES,
  3,
  (i, s) => uniform(i, 2) / Math.sqrt(sum(3, (k) => uniform(3 * s + k, 2) ** 2)),
);
const gain = tensor(
  CHANNELS,
  3 * SOURCES,
  (i, _, column) => uniform(i, 3) * (1 + (Math.floor(column / 3) % 30)),
);

export const free = { gain, orientation: "free", normals, chNames };
export const fixed = {
  ...free,
  orientation: "fixed",
  gain: tensor(CHANNELS, SOURCES, (i, _, s) => sum(3, (k) => gain.data[3 * i + k] * normals.data[3 * s + k])),
};

export function noiseCovariance({ noiseSamples: n = 60, diagonal = false, projected = false } = {}) {
  const entry = (i, j) => (1e-12 * sum(n, (k) => uniform(i * n + k, 4) * uniform(j * n + k, 4))) / n;
  const projections = tensor(projected ? 2 : 0, CHANNELS, (i) => uniform(i, 6));
  return {
    projections,
    ...tensor(CHANNELS, CHANNELS, (_, i, j) => (diagonal && i !== j ? 0 : entry(i, j))),
    chNames,
  };
}

export const recording = {
  ...tensor(CHANNELS, TIMES, (i, _, t) => 1e-6 * uniform(i, 5) * (t + 1)),
  sfreq: 100,
  chNames,
};
