// Measures every channel at its own rate: all of a short recording, evenly spaced stretches of a long one.

import { median } from "../../model/figures";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples } from "../../model/types";
import { groupsOf, headerOf, lengthOf, type Subject, unitsOf } from "./subject";

/** The samples, over all channels, that are read at most. */
export const SURVEY_SAMPLES = 2 ** 26;
const STRETCHES = 256;
const LEAST_WINDOW = 16;
export const FLAT_VOLTS = 0.5e-6;
export const CLIP_RUN = 3;
/** A window is loud at this many times the channel's quiet tenth, and over the type's floor in volts. EMG bursts by nature. */
const LOUD_RATIO = 5;
const LOUD_VOLTS: Record<string, number | undefined> = { eeg: 100e-6, ecg: 1e-3 };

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
  /** The share of windows that are far louder than the quiet ones. */
  loudShare: number;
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

  #loudShare(): number {
    const floor = LOUD_VOLTS[this.identity.type];
    const live = Float64Array.from(this.#deviations.filter((deviation) => deviation > 0)).sort();
    if (floor === undefined || live.length === 0) return 0;
    const limit = Math.max(
      LOUD_RATIO * live[Math.floor(live.length / 10)],
      this.identity.unit === "V" ? floor : 0,
    );
    return live.filter((deviation) => deviation > limit).length / this.#deviations.length;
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
      loudShare: this.#loudShare(),
      course: this.#course,
    };
  }
}

export interface SurveyOptions extends CallOptions {
  budget?: number;
  rejectByAnnotation?: boolean;
}

export async function survey(subject: Subject, options: SurveyOptions): Promise<Measured[]> {
  const { signal, threads, onProgress, budget = SURVEY_SAMPLES, rejectByAnnotation = true } = options;
  const { chNames, chTypes } = headerOf(subject);
  const [groups, units, nChan] = [groupsOf(subject, rejectByAnnotation), unitsOf(subject), chNames.length];
  const rates = groups.reduce((sum, { sfreq, channels }) => sum + sfreq * channels.length, 0);
  const measured: Measured[] = [];
  let done = 0;
  for (const { channels: group, sfreq, segments, open } of groups) {
    const { dtype, gain, offset, read } = open(group);
    const total = lengthOf(segments);
    const window = Math.max(Math.round(sfreq), LEAST_WINDOW);
    const meters = group.map(
      (c, i) =>
        new Meter({ name: chNames[c], type: chTypes[c], unit: units[c], sfreq, total }, gain[i], offset[i]),
    );
    const stretches = chooseStretches(segments, total, window, Math.ceil((budget * sfreq) / rates));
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
    for (const [i, c] of group.entries()) {
      measured[c] = meters[i].result();
      await yieldToEventLoop(signal);
    }
  }
  return measured;
}
