// Measures every channel at its own rate: all of a short recording, evenly spaced stretches of a long one.

import { type Raw, storedFileOf } from "../formats/raw";
import { voltsPer } from "../formats/shared/units";
import { range } from "../model/channels";
import type { CallOptions } from "../model/options";
import { allocateUnset } from "../model/samples";
import { type Stretch, segmentsOf } from "../model/segments";
import { yieldToEventLoop } from "../model/turns";
import type { Samples } from "../model/types";
import { groupBy, median, shorten } from "./figures";

/** The samples, over all channels, that are read at most. */
export const SURVEY_SAMPLES = 2 ** 26;
const STRETCHES = 256;
const LEAST_WINDOW = 16;
export const FLAT_VOLTS = 0.5e-6;
export const CLIP_RUN = 3;
export const VOLTAGE_TYPES = ["eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs"];

export interface Measured {
  name: string;
  type: string;
  /** Of the calibrated samples; "V" for any voltage. */
  unit: string;
  sfreq: number;
  /** The samples read, and those outside gaps. */
  seen: number;
  total: number;
  nonFinite: number;
  /** The time of the first non-finite sample. */
  nonFiniteAt?: number;
  /** The median of the windows' standard deviations. */
  amplitude: number;
  min: number;
  max: number;
  flatShare: number;
  clippedShare: number;
  /** The largest standard deviation among the windows of each stretch. */
  course: { onset: number; duration: number; amplitude: number }[];
}

/** Cuts the segments into stretches, and keeps evenly spaced ones if they hold more than `budget` samples. */
function chooseStretches(segments: Stretch[], total: number, window: number, budget: number): Stretch[] {
  const windows = Math.max(Math.floor(Math.min(total, budget) / STRETCHES / window), 1);
  const size = Math.min(windows * window, budget);
  const pieces = segments.reduce((sum, { length }) => sum + Math.ceil(length / size), 0);
  const wanted = Math.min(total <= budget ? pieces : Math.floor(budget / size), 16 * STRETCHES);
  const step = Math.max((pieces - 1) / Math.max(wanted - 1, 1), 1);
  const chosen: Stretch[] = [];
  let passed = 0;
  for (const { start, length } of segments) {
    while (chosen.length < wanted) {
      const at = (Math.round(chosen.length * step) - passed) * size;
      if (at >= length) break;
      chosen.push({ start: start + at, length: Math.min(size, length - at) });
    }
    passed += Math.ceil(length / size);
  }
  return chosen;
}

/** Counts the samples in runs at the greatest value so far. */
class Ceiling {
  value = Number.NEGATIVE_INFINITY;
  held = 0;
  run = 0;

  add(x: number): void {
    if (x > this.value) {
      this.value = x;
      this.held = this.run = 0;
    }
    this.run = x === this.value ? this.run + 1 : 0;
    if (this.run >= CLIP_RUN) this.held += this.run === CLIP_RUN ? CLIP_RUN : 1;
  }
}

type Identity = Pick<Measured, "name" | "type" | "unit" | "sfreq" | "total">;

class Meter {
  readonly #top = new Ceiling();
  readonly #bottom = new Ceiling();
  readonly #deviations: number[] = [];
  readonly #course: Measured["course"] = [];
  #seen = 0;
  #flat = 0;
  #nonFinite = 0;
  #nonFiniteAt?: number;

  constructor(
    private readonly identity: Identity,
    private readonly gain: number,
    private readonly offset: number,
  ) {}

  add(row: Samples, start: number, window: number): void {
    const { sfreq } = this.identity;
    const windows = Math.max(Math.floor(row.length / window), 1);
    let amplitude = 0;
    this.#top.run = this.#bottom.run = 0;
    for (let w = 0; w < windows; w++) {
      const part = row.subarray(w * window, w + 1 < windows ? (w + 1) * window : row.length);
      amplitude = Math.max(amplitude, this.#addWindow(part, start + w * window));
    }
    this.#seen += row.length;
    this.#course.push({ onset: start / sfreq, duration: row.length / sfreq, amplitude });
  }

  #addWindow(part: Samples, start: number): number {
    const { gain, offset, identity } = this;
    const [top, bottom] = [this.#top, this.#bottom];
    let n = 0;
    let origin = 0;
    let sum = 0;
    let squares = 0;
    let low = 0;
    let high = 0;
    for (let t = 0; t < part.length; t++) {
      const x = part[t] * gain + offset;
      if (!Number.isFinite(x)) {
        this.#nonFinite++;
        this.#nonFiniteAt ??= (start + t) / identity.sfreq;
        continue;
      }
      // Measured from the first sample, so that an offset costs no precision.
      if (n++ === 0) origin = x;
      const d = x - origin;
      sum += d;
      squares += d * d;
      if (d < low) low = d;
      if (d > high) high = d;
      top.add(x);
      bottom.add(-x);
    }
    if (n < 2) return 0;
    if (high === low || (identity.unit === "V" && high - low < FLAT_VOLTS)) this.#flat += n;
    const deviation = Math.sqrt(Math.max(squares / n - (sum / n) ** 2, 0));
    this.#deviations.push(deviation);
    return deviation;
  }

  result(): Measured {
    const [min, max, seen] = [-this.#bottom.value, this.#top.value, Math.max(this.#seen, 1)];
    const isSteady = this.#flat === this.#seen - this.#nonFinite;
    return {
      ...this.identity,
      seen: this.#seen,
      nonFinite: this.#nonFinite,
      nonFiniteAt: this.#nonFiniteAt,
      amplitude: median(this.#deviations),
      min,
      max,
      flatShare: this.#flat / seen,
      clippedShare: isSteady ? 0 : (this.#top.held + this.#bottom.held) / seen,
      course: this.#course,
    };
  }
}

export interface SurveyOptions extends CallOptions {
  /** The `unit` that the file was opened with. */
  unit?: string;
  budget?: number;
}

export async function survey(raw: Raw, options: SurveyOptions): Promise<Measured[]> {
  const { signal, threads, onProgress, budget = SURVEY_SAMPLES } = options;
  const { channels, chNames, chTypes, nChan } = raw.info;
  const unitOf = (c: number): string => {
    if (chTypes[c] === "stim") return "";
    const isStated = voltsPer(channels[c].unit) !== undefined;
    const isAssumed = options.unit !== undefined && VOLTAGE_TYPES.includes(chTypes[c]);
    return isStated || isAssumed ? "V" : shorten(channels[c].unit, 12);
  };
  const rates = channels.reduce((sum, { sfreq }) => sum + sfreq, 0);
  const measured: Measured[] = [];
  let done = 0;
  // Read together, slower channels would be interpolated, which hides flat and clipped runs.
  for (const [rate, group] of groupBy(range(nChan), (c) => channels[c].sfreq)) {
    const { header, open } = storedFileOf(raw, undefined, group);
    const { dtype, gain, offset, read } = open(group);
    const { sfreq } = header;
    const segments = segmentsOf(header);
    const total = segments.reduce((sum, { length }) => sum + length, 0);
    const window = Math.max(Math.round(sfreq), LEAST_WINDOW);
    const meters = group.map(
      (c, i) =>
        new Meter({ name: chNames[c], type: chTypes[c], unit: unitOf(c), sfreq, total }, gain[i], offset[i]),
    );
    const stretches = chooseStretches(segments, total, window, Math.ceil((budget * rate) / rates));
    for (const { start, length } of stretches) {
      const data = await read(
        start,
        start + length,
        { signal, threads },
        allocateUnset(dtype, group.length * length),
      );
      for (const [i, meter] of meters.entries()) {
        meter.add(data.subarray(i * length, (i + 1) * length), start, window);
        await yieldToEventLoop(signal);
      }
      done += group.length / stretches.length;
      onProgress?.(Math.min(done / nChan, 1));
    }
    for (const [i, c] of group.entries()) measured[c] = meters[i].result();
  }
  return measured;
}
