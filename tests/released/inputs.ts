// The inputs that the release was given. The frozen results depend on every number here.
import { buildEdf } from "../support/edf-writer";

const NAMES = "Fp1 F7 T3 T5 O1 C3 Fp2 F8 T4 T6 O2 C4 F3 P3 F4 P4 Fz Cz Pz A1 A2".split(" ");
const RATE = 200;

/** Whole microvolts: an offset, a rhythm of the channel's own and seeded noise. */
function microvolts(channel: number, times: number): number[] {
  let state = 1234 + 977 * channel;
  return Array.from({ length: times }, (_, t) => {
    state = (state * 48271) % 2147483647;
    const rhythm = 20 * Math.sin((2 * Math.PI * (5.3 + 1.7 * channel) * t) / RATE);
    return Math.round(7 * channel + rhythm + 40 * (state / 2147483647 - 0.5));
  });
}

export function recording(seconds = 4, more = {}) {
  const times = seconds * RATE;
  const data = Float64Array.from(
    NAMES.flatMap((_, channel) => microvolts(channel, times)),
    (value) => value * 1e-6,
  );
  return { data, shape: [NAMES.length, times], sfreq: RATE, chNames: NAMES, ...more };
}

export function edf(seconds = 4, channels = 3): Buffer {
  const signals = NAMES.slice(0, channels).map((label, i) => ({
    label,
    samples: microvolts(i, seconds * RATE),
  }));
  return buildEdf({ signals, records: seconds });
}

const gap = { annotations: [{ onset: 18.3, duration: 2.2, description: "BAD_ACQ_SKIP" }] };
const polyphase = { resampleMethod: "polyphase" };

function withNan() {
  const input = recording(40);
  input.data.fill(Number.NaN, 1000, 1010);
  return input;
}

function streamed({ createLunaStream }, options) {
  const { data, shape, chNames } = recording(40);
  const stream = createLunaStream({ chNames, ...options });
  const outputs = [];
  for (let start = 0; start < shape[1]; start += 1000) {
    const chunk = new Float64Array(shape[0] * 1000);
    for (let c = 0; c < shape[0]; c++)
      chunk.set(data.subarray(c * shape[1] + start, c * shape[1] + start + 1000), c * 1000);
    outputs.push(stream.process({ data: chunk, shape: [shape[0], 1000], sfreq: RATE, layout: "planar" }));
  }
  outputs.push(stream.flush());
  const join = (field) => outputs.flatMap((output) => [...output[field]]);
  const onsets = join("onsets");
  const last = outputs.at(-1);
  return {
    ...last,
    data: Float32Array.from(join("data")),
    onsets,
    shape: [onsets.length, ...last.shape.slice(1)],
  };
}

export const CASES = {
  "preprocess with its defaults": (exg) => exg.preprocess(recording(40)),
  "preprocess without resampling or a high-pass": (exg) =>
    exg.preprocess(recording(12), { targetSfreq: RATE, hpFreq: null, epochDur: 2, dataNorm: 3 }),
  "preprocess with polyphase resampling": (exg) =>
    exg.preprocess(recording(40), { ...polyphase, targetSfreq: 128 }),
  "preprocess across a gap": (exg) => exg.preprocess(recording(40, gap)),
  "preprocess with a channel marked bad": (exg) => exg.preprocess(recording(40, { bads: ["T3"] })),
  "preprocess with picks and badChannels": (exg) =>
    exg.preprocess(recording(40), { picks: ["Fp1", "F7", "T5", "O1"], badChannels: ["F7"] }),
  "preprocess with NaN interpolated": (exg) => exg.preprocess(withNan(), { nonFinite: "interpolate" }),
  "preprocess of less than an epoch": (exg) => exg.preprocess(recording(4)),
  "preprocess of an EDF file": (exg) => exg.preprocess(edf(20)),
  "preprocessLuna with its defaults": (exg) => exg.preprocessLuna(recording(40)),
  "preprocessLuna across a gap": (exg) => exg.preprocessLuna(recording(40, gap)),
  "preprocessLuna with a channel marked bad": (exg) => exg.preprocessLuna(recording(40, { bads: ["T3"] })),
  "preprocessLuna with other settings": (exg) =>
    exg.preprocessLuna(recording(40), {
      ...polyphase,
      montage: "double-banana",
      bandpassLow: 1,
      bandpassHigh: 40,
      notchFreq: 50,
      units: "V",
    }),
  "createLunaStream with its defaults": (exg) => streamed(exg, {}),
  "createLunaStream with other settings": (exg) =>
    streamed(exg, { bandpassLow: 1, notchFreq: null, targetSfreq: 128, epochDur: 2, inputScale: 0.5 }),
};

/** At most 200 values, spread over the whole result. */
export function spotsOf(length: number): number[] {
  const count = Math.min(length, 200);
  return Array.from({ length: count }, (_, i) => Math.floor((i * (length - 1)) / (count - 1)));
}

export const rootMeanSquare = (data: Float32Array): number =>
  Math.sqrt(data.reduce((sum, value) => sum + value * value, 0) / (data.length || 1));
