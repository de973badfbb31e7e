// What the zoomable plot holds: the whole recording in columns, and some stretches sample by sample.

import { promisify } from "node:util";
import { deflate } from "node:zlib";
import { type Overview, overview } from "../formats/overview";
import type { Raw } from "../formats/raw";
import { range } from "../model/channels";
import { median } from "../model/figures";
import type { CallOptions } from "../model/options";

/** Columns over all channels. Each takes up to four bytes. */
const CELLS = { whole: 2 ** 19, stretches: 2 ** 18 };
const STRETCHES = { most: 24, seconds: 10 };
/** Values are 16-bit steps. A column with this height has no number. */
const NO_VALUE = 0xffff;

/** `width` columns from `from` to `to` seconds. A channel's value is `low` + its steps × `step`. */
export interface Layer {
  from: number;
  to: number;
  width: number;
  scales: { low: number; step: number }[];
}

export interface ZoomData {
  /** The whole recording first, then the stretches in the order of time. */
  layers: Layer[];
  /** Deflated: for each layer and channel, the change of the minimum from column to column, then the heights. */
  packed: Buffer;
}

function encode({ data, shape: [channels, width] }: Overview): [Layer["scales"], Buffer] {
  const steps = new Uint16Array(2 * channels * width);
  const scales = range(channels).map((c) => {
    const row = data.subarray(2 * c * width, 2 * (c + 1) * width);
    let [low, high] = [Number.MAX_VALUE, -Number.MAX_VALUE];
    for (let i = 0; i < row.length; i++) {
      if (!Number.isFinite(row[i])) continue;
      low = Math.min(low, row[i]);
      high = Math.max(high, row[i]);
    }
    const step = Math.max(high / (NO_VALUE - 1) - low / (NO_VALUE - 1), 0);
    for (let k = 0, last = 0; k < width; k++) {
      const bottom = Math.round((row[2 * k] - low) / (step || 1));
      const height = Math.round((row[2 * k + 1] - low) / (step || 1)) - bottom;
      steps[(2 * c + 1) * width + k] = Number.isFinite(height) ? height : NO_VALUE;
      if (!Number.isFinite(height)) continue;
      steps[2 * c * width + k] = bottom - last;
      last = bottom;
    }
    return { low, step };
  });
  return [scales, Buffer.from(steps.buffer)];
}

/** One start in each equal part of the recording: by turns its middle, and where the channels swing the most. */
function chooseStarts(
  { data, shape: [channels, width], times }: Overview,
  count: number,
  seconds: number,
  duration: number,
): number[] {
  const swings = new Float64Array(width);
  for (let c = 0; c < channels; c++) {
    const heights = range(width).map((k) => data[2 * (c * width + k) + 1] - data[2 * (c * width + k)]);
    const usual = median(heights.filter((_, k) => k % 16 === 0));
    for (let k = 0; usual > 0 && k < width; k++) swings[k] += heights[k] / usual || 0;
  }
  return range(count).map((part) => {
    const [first, end] = [part, part + 1].map((edge) => Math.floor((edge * width) / count));
    let column = Math.floor((first + end) / 2);
    for (let k = first; part % 2 === 1 && k < end; k++) if (swings[k] > swings[column]) column = k;
    const [from, to] = [part, part + 1].map((edge) => (edge * duration) / count);
    return Math.max(Math.min(times[column] - seconds / 2, to - seconds), from);
  });
}

export async function zoomData(raw: Raw, picks: number[], call: CallOptions): Promise<ZoomData> {
  const { duration } = raw;
  const sfreq = Math.max(...picks.map((c) => raw.info.channels[c].sfreq));
  const samples = Math.max(Math.round(duration * sfreq), 1);
  const fits = samples * picks.length <= CELLS.whole + CELLS.stretches;
  const width = fits ? samples : Math.floor(CELLS.whole / picks.length);
  const whole = await overview(raw, { ...call, picks, width });
  const views: [from: number, to: number, view: Overview][] = [[0, duration, whole]];
  if (!fits) {
    const room = Math.floor(CELLS.stretches / picks.length);
    // Fast recordings get shorter stretches, and at least four.
    const length = Math.min(Math.ceil(STRETCHES.seconds * sfreq), Math.floor(room / 4));
    const count = Math.min(Math.floor(room / length), STRETCHES.most);
    for (const start of chooseStarts(whole, count, length / sfreq, duration)) {
      const tmin = Math.floor(start * sfreq) / sfreq;
      const tmax = tmin + length / sfreq;
      const { signal, threads } = call;
      views.push([tmin, tmax, await overview(raw, { signal, threads, picks, tmin, tmax, width: length })]);
    }
  }
  const encoded = views.map(([, , view]) => encode(view));
  return {
    layers: views.map(([from, to, { shape }], i) => ({ from, to, width: shape[1], scales: encoded[i][0] })),
    packed: await promisify(deflate)(Buffer.concat(encoded.map(([, bytes]) => bytes)), { level: 1 }),
  };
}
