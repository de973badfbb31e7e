// Measures every channel at its own rate: all of a short recording, evenly spaced stretches of a long one.

import type { StoredRows } from "../../formats/raw";
import { inLanes } from "../../model/lanes";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples } from "../../model/types";
import { type Borrow, borrowing } from "../../native/borrow";
import { runtime } from "../../native/runtime";
import { type Measured, Meters } from "./meters";
import { type Group, groupsOf, headerOf, lengthOf, type Subject, unitsOf } from "./subject";

/** The samples, over all channels, that are read at most. */
export const SURVEY_SAMPLES = 2 ** 26;
const STRETCHES = 256;
/** Short stretches share a job, and jobs run side by side, up to these many samples. */
const SAMPLES_IN = { job: 2 ** 20, lanes: 2 ** 22 };
/** So that progress still shows. */
const LEAST_JOBS = 16;
const LEAST_WINDOW = 16;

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

/** A group's stored samples, in the narrowest type that holds them. */
interface Reader extends Pick<StoredRows, "gain" | "offset"> {
  room(borrow: Borrow, length: number): Samples | Int16Array;
  /** Fills `out`, which is a part of the room. */
  read(stretch: Stretch, out: Samples | Int16Array, call: CallOptions): Promise<unknown>;
}

function readerOf({ channels, open, integersOf }: Group): Reader {
  const integers = integersOf?.(channels);
  if (integers) {
    return {
      ...integers,
      room: (borrow, length) => new Int16Array(borrow("float32", Math.ceil(length / 2)).buffer, 0, length),
      read: ({ start }, out, call) => integers.read(start, out as Int16Array, call),
    };
  }
  const { dtype, gain, offset, read } = open(channels);
  return {
    gain,
    offset,
    room: (borrow, length) => borrow(dtype, length),
    read: ({ start, length }, out, call) => read(start, start + length, call, out as Samples),
  };
}

export interface SurveyOptions extends CallOptions {
  budget?: number;
  rejectByAnnotation?: boolean;
}

export async function survey(subject: Subject, options: SurveyOptions): Promise<Measured[]> {
  const { signal, threads = runtime().threads, onProgress } = options;
  const { budget = SURVEY_SAMPLES, rejectByAnnotation = true } = options;
  const { chNames, chTypes } = headerOf(subject);
  const [groups, units, nChan] = [groupsOf(subject, rejectByAnnotation), unitsOf(subject), chNames.length];
  const rates = groups.reduce((sum, { sfreq, channels }) => sum + sfreq * channels.length, 0);
  const measured: Measured[] = [];
  let done = 0;
  for (const each of groups) {
    const { channels: group, sfreq, segments } = each;
    const reader = readerOf(each);
    const total = lengthOf(segments);
    const window = Math.max(Math.round(sfreq), LEAST_WINDOW);
    const stretches = chooseStretches(segments, total, window, Math.ceil((budget * sfreq) / rates));
    const identities = group.map((c) => ({
      name: chNames[c],
      type: chTypes[c],
      unit: units[c],
      sfreq,
      total,
    }));
    const meters = new Meters(identities, reader, stretches, window);
    const size = group.length * Math.max(1, ...stretches.map(({ length }) => length));
    const inJob = Math.max(
      Math.min(Math.floor(SAMPLES_IN.job / size), Math.floor(stretches.length / LEAST_JOBS)),
      1,
    );
    const jobs = Math.ceil(stretches.length / inJob);
    const lanes = Math.max(Math.min(threads, jobs, Math.floor(SAMPLES_IN.lanes / (inJob * size))), 1);
    const call = { signal, threads: Math.floor(threads / lanes) };
    const openLane = (room: Samples | Int16Array): ((job: number) => Promise<void>) => {
      const add = meters.openLane(call);
      return async (job) => {
        const [from, to] = [job * inJob, Math.min((job + 1) * inJob, stretches.length)];
        let filled = 0;
        for (let i = from; i < to; i++) {
          const end = filled + group.length * stretches[i].length;
          await reader.read(stretches[i], room.subarray(filled, end), call);
          filled = end;
        }
        await add(room.subarray(0, filled), from, to);
        done += (group.length * (to - from)) / stretches.length;
        onProgress?.(Math.min(done / nChan, 1));
      };
    };
    await borrowing((borrow) => inLanes(jobs, lanes, () => openLane(reader.room(borrow, inJob * size))));
    for (const [i, c] of group.entries()) {
      measured[c] = meters.result(i);
      await yieldToEventLoop(signal);
    }
  }
  return measured;
}
