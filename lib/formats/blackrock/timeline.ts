// Puts the stretches of an NSx file, and moments of its clock, on one time axis.

import { firstWhere } from "../../model/numbers";
import type { Annotation, Warning } from "../../model/types";
import type { Header } from "./header";
import { MOST_DRIFT, type Packets, SHORTEST_PTP_PAUSE, type Stretch } from "./packets";

/** A stretch in columns [start, stop). */
export interface Run extends Stretch {
  start: number;
  stop: number;
}

export interface Timeline {
  runs: Run[];
  /** The same runs, divided wherever the clock was set back. */
  clocks: Run[][];
  gaps: Annotation[];
  nTimes: number;
}

/** Such stamps are nanoseconds of a network's clock. Others count from the start of the acquisition. */
export function isPtp({ resolution }: Header): boolean {
  return resolution > 1e6;
}

export function placeStretches({ stretches }: Packets, header: Header): Timeline {
  const { sfreq } = header;
  const timeline: Timeline = { runs: [], clocks: [], gaps: [], nTimes: 0 };
  const { runs, clocks, gaps } = timeline;
  // In samples. Stamps of the sample clock are exact but for rounding.
  const slack = Math.max(isPtp(header) ? SHORTEST_PTP_PAUSE * sfreq : 0, 1) - 1e-6;
  for (const { byteOffset, frames, time } of stretches) {
    const [last, end] = [runs.at(-1), timeline.nTimes];
    const step = last ? (time - last.time) * sfreq - last.frames : 0;
    const isReset = !last || time < last.time || step < -Math.max(SHORTEST_PTP_PAUSE * sfreq, 1);
    if (isReset) clocks.push([]);
    const clock = clocks[clocks.length - 1];
    const isPause = !isReset && step >= slack;
    const start = isPause ? Math.max(clock[0].start + Math.round((time - clock[0].time) * sfreq), end) : end;
    if (start > end)
      gaps.push({ onset: end / sfreq, duration: (start - end) / sfreq, description: "BAD_ACQ_SKIP" });
    const run = { byteOffset, frames, time, start, stop: start + frames };
    runs.push(run);
    clock.push(run);
    timeline.nTimes = run.stop;
  }
  return timeline;
}

/** Warns if the short steps that were taken for no pause add up, in any run. */
export function checkDrift({ runs }: Timeline, packets: Packets, sfreq: number, warnings: Warning[]): void {
  const { timeAt, stride } = packets;
  if (!timeAt) return;
  let excess = 0;
  for (const { byteOffset, frames, time } of runs) {
    const own = Math.abs(timeAt(byteOffset + (frames - 1) * stride) - time - (frames - 1) / sfreq);
    if (own * sfreq > 2 + MOST_DRIFT * frames) excess += own;
  }
  excess ||= packets.skipped ?? 0;
  if (excess === 0) return;
  const message =
    `The time stamps differ from the sample count by ${(1000 * excess).toFixed(2)} ms, in steps too short for pauses. ` +
    "The samples were joined, and events were placed by the stamps.";
  warnings.push({ code: "TIME_JUMPS", message });
}

/** The onset of the moment at which `clock` showed `time`. */
export function onsetOf(
  time: number,
  clock: readonly Run[],
  { timeAt, stride }: Packets,
  sfreq: number,
): number {
  const run = clock[Math.max(firstWhere(clock, (other) => other.time > time) - 1, 0)];
  if (!timeAt) return run.start / sfreq + (time - run.time);
  let [frame, after] = [0, run.frames];
  while (after - frame > 1) {
    const middle = Math.floor((frame + after) / 2);
    if (timeAt(run.byteOffset + middle * stride) <= time) frame = middle;
    else after = middle;
  }
  const since = time - timeAt(run.byteOffset + frame * stride);
  return (run.start + frame) / sfreq + (after < run.frames ? Math.min(since, 1 / sfreq) : since);
}
