// The seeded signals of vectors/signals.py, bit for bit: keep the order of the arithmetic the same on both sides.
import fc from "fast-check";
import type { Recording } from "../../lib/model/types";

export type Dtype = "float32" | "float64";
export const DTYPES: Dtype[] = ["float64", "float32"];
export const ARRAYS = { float32: Float32Array, float64: Float64Array };

/** About 20 µV RMS. Amplitudes are in volts; gaps are [start, stop) in samples. */
export interface Signal {
  channels: number;
  samples: number;
  sfreq: number;
  seed?: number;
  offset?: number;
  drift?: number;
  common?: number;
  line?: number;
  spikes?: number;
  types?: string[];
  bads?: string[];
  gaps?: [number, number][];
}

/** MurmurHash3's finaliser (public domain) over a counter. */
export function hash32(index: number, stream: number): number {
  let h = (index + Math.imul(stream, 0x9e3779b9)) | 0;
  h = Math.imul(h ^ (h >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return (h ^ (h >>> 16)) >>> 0;
}

export function uniform(index: number, stream: number): number {
  return hash32(index, stream) / 2 ** 31 - 1;
}

function octave(index: number, span: number, stream: number): number {
  const knot = Math.floor(index / span);
  const part = (index % span) / span;
  return uniform(knot, stream) * (1 - part) + uniform(knot + 1, stream) * part;
}

function broadband(i: number, stream: number): number {
  return (
    uniform(i, stream) + octave(i, 4, stream + 1) + octave(i, 32, stream + 2) + octave(i, 256, stream + 3)
  );
}

function fillChannel(row: Float32Array | Float64Array, signal: Signal, c: number): void {
  const { samples, sfreq, seed = 1, offset = 0, drift = 0, common = 0, line = 0, spikes = 0 } = signal;
  if (signal.types?.[c] === "stim") {
    for (let i = 7; i < samples; i += 101) row[i] = 1 + (Math.floor(i / 101) % 5);
    return;
  }
  const shared = seed * 65536;
  const stream = shared + 8 * (c + 1);
  const level = (-1) ** c * (1 - (c % 4) / 8);
  for (let i = 0; i < samples; i++) {
    let x = 2e-5 * broadband(i, stream) + offset * level + drift * level * (i / samples);
    if (common) x += common * broadband(i, shared);
    if (line) {
      const phase = (((i * 50) / sfreq) % 1) * 2 - 1;
      x += line * level * (4 * phase * (1 - Math.abs(phase)));
    }
    if (spikes && hash32(i, stream + 4) % 500 === 0) x += spikes;
    row[i] = x;
  }
}

/** Channels are named E1, E2 and so on. */
export function makeRecording(signal: Signal, dtype: Dtype = "float64"): Recording {
  const { channels, samples, sfreq, gaps = [] } = signal;
  const data = new ARRAYS[dtype](channels * samples);
  for (let c = 0; c < channels; c++) {
    const row = data.subarray(c * samples, (c + 1) * samples);
    fillChannel(row, signal, c);
    for (const [start, stop] of gaps) row.fill(0, start, stop);
  }
  return {
    data,
    shape: [channels, samples],
    sfreq,
    chNames: Array.from({ length: channels }, (_, c) => `E${c + 1}`),
    chTypes: signal.types ?? Array(channels).fill("eeg"),
    bads: signal.bads ?? [],
    annotations: gaps.map(([start, stop]) => ({
      onset: start / sfreq,
      duration: (stop - start) / sfreq,
      description: "BAD_ACQ_SKIP",
    })),
  };
}

/** Signals for properties, from one sample to several blocks of a long filter. */
export const anySignal: fc.Arbitrary<Signal> = fc.record({
  channels: fc.integer({ min: 2, max: 19 }),
  samples: fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 41, max: 20_000 })),
  sfreq: fc.constantFrom(128, 200, 250, 256, 500, 512, 1000, 1024, 2000, 600.615),
  seed: fc.integer({ min: 1, max: 1000 }),
});
