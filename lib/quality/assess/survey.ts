// Measures every channel at its own rate: all of a short recording, evenly spaced stretches of a long one.

import { median } from "../../model/figures";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { runJob } from "../../native/jobs";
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

/** `surveyWindows` gives each window's count of finite samples, and their deviation and range, in stored units. */
const WINDOW_FIGURES = 3;
/**
 * For each row it carries on the greatest stored value and the samples in runs at it, and the same of the negated row.
 * The last figure is where the stretch's first sample that is not finite lies, or -1.
 */
const FIRST_RAILS = [-Infinity, 0, -Infinity, 0, -1];

type Identity = Pick<Measured, "name" | "type" | "unit" | "sfreq" | "total">;

class Meter {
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
    private readonly rails: Float64Array,
  ) {}

  add(windows: Float64Array, { start, length }: Stretch): void {
    const { sfreq, unit } = this.identity;
    const gain = Math.abs(this.gain);
    let amplitude = 0;
    this.#nonFinite += length;
    for (let at = 0; at < windows.length; at += WINDOW_FIGURES) {
      const [count, deviation, range] = [windows[at], gain * windows[at + 1], gain * windows[at + 2]];
      this.#nonFinite -= count;
      if (count < 2) continue;
      if (range === 0 || (unit === "V" && range < FLAT_VOLTS)) this.#flat += count;
      this.#deviations.push(deviation);
      amplitude = Math.max(amplitude, deviation);
    }
    if (this.rails[4] >= 0) this.#nonFiniteAt ??= (start + this.rails[4]) / sfreq;
    this.#seen += length;
    this.#course.push({ onset: start / sfreq, duration: length / sfreq, amplitude });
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
    const [top, atTop, bottom, atBottom] = this.rails;
    const ends = [-bottom, top].map((stored) =>
      Number.isFinite(stored) ? stored * this.gain + this.offset : stored,
    );
    const [min, max] = this.gain < 0 && Number.isFinite(top) ? ends.reverse() : ends;
    const seen = Math.max(this.#seen, 1);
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
      clippedShare: isSteady ? 0 : (atTop + atBottom) / seen,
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
    const rails = Float64Array.from(group.flatMap(() => FIRST_RAILS));
    const meters = group.map((c, i) => {
      const own = rails.subarray(i * FIRST_RAILS.length, (i + 1) * FIRST_RAILS.length);
      return new Meter(
        { name: chNames[c], type: chTypes[c], unit: units[c], sfreq, total },
        gain[i],
        offset[i],
        own,
      );
    });
    const stretches = chooseStretches(segments, total, window, Math.ceil((budget * sfreq) / rates));
    const room = allocateUnset(dtype, group.length * Math.max(0, ...stretches.map(({ length }) => length)));
    for (const stretch of stretches) {
      const { start, length } = stretch;
      const data = await read(
        start,
        start + length,
        { signal, threads },
        room.subarray(0, group.length * length),
      );
      const size = WINDOW_FIGURES * Math.max(Math.floor(length / window), 1);
      const out = new Float64Array(group.length * size);
      const args = { data, rows: group.length, times: length, window, leastRun: CLIP_RUN, rails, out };
      await runJob("surveyWindows", args, { signal, threads }, data.length);
      for (const [i, meter] of meters.entries()) meter.add(out.subarray(i * size, (i + 1) * size), stretch);
      await yieldToEventLoop(signal);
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
