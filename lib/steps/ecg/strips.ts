// Wave boundaries are found in strips of a few beats, and a batch of strips is read at a time.

import type { LazyRecording } from "../../engine/contract";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { runJob, stageOf } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import { samplesHeld } from "./windows";

const MOST_BEATS = 20;
/** Seconds: the longest interval within a strip, and what a beat needs to each side. */
const LONGEST_INTERVAL = 3;
const MARGIN = 1;
const STRIPS_A_BATCH = 256;

/** The beats from `first` to before `end`, and the samples that they may use. */
interface Strip extends Stretch {
  first: number;
  end: number;
}

/** The strips, and for each beat the interval before it: 0 after a gap or a long pause. */
export function stripsOf(
  peaks: readonly number[],
  segments: readonly Stretch[],
  sfreq: number,
): { strips: Strip[]; intervals: Float64Array } {
  const strips: Strip[] = [];
  const intervals = new Float64Array(peaks.length);
  const margin = Math.ceil(MARGIN * sfreq);
  let k = 0;
  for (const segment of segments) {
    const limit = segment.start + segment.length;
    while (peaks[k] < limit) {
      const from = k;
      for (k++; peaks[k] < limit && peaks[k] - peaks[k - 1] <= LONGEST_INTERVAL * sfreq; k++)
        intervals[k] = peaks[k] - peaks[k - 1];
      const parts = Math.ceil((k - from) / MOST_BEATS);
      for (let part = 0; part < parts; part++) {
        const [first, end] = [part, part + 1].map((n) => from + Math.floor((n * (k - from)) / parts));
        const start = Math.max(peaks[first] - margin, segment.start);
        strips.push({ first, end, start, length: Math.min(peaks[end - 1] + margin, limit) - start });
      }
    }
  }
  return { strips, intervals };
}

/** Calls `take` for each beat, with its four boundaries. */
export async function delineateStrips(
  caller: string,
  recording: LazyRecording,
  row: number,
  peaks: readonly number[],
  { strips, intervals }: ReturnType<typeof stripsOf>,
  call: CallOptions,
  take: (beat: number, bounds: (number | null)[]) => void,
): Promise<void> {
  const { sfreq, chNames } = recording.header;
  const endOf = ({ start, length }: Strip): number => start + length;
  for (let s = 0, next = 1; s < strips.length; s = next++) {
    const { start, first } = strips[s];
    while (next < Math.min(strips.length, s + STRIPS_A_BATCH) && endOf(strips[next]) - start <= samplesHeld())
      next++;
    const batch = strips.slice(s, next).map((strip) => ({ ...strip, start: strip.start - start }));
    const { end } = strips[next - 1];
    const data = await recording.read([row], { start, length: endOf(strips[next - 1]) - start });
    const beats = new Float64Array(3 * (end - first));
    for (let k = first; k < end; k++) {
      const [before, after] = [intervals[k], intervals[k + 1]];
      beats.set(
        [peaks[k] - start, before || after || Math.round(sfreq), after || before || Math.round(sfreq)],
        3 * (k - first),
      );
    }
    const bounds = new Float64Array(4 * (end - first));
    const layout = Float64Array.from(
      batch.flatMap((strip) => [strip.end - strip.first, strip.start, strip.length]),
    );
    const region = { caller, data, shape: [1, data.length], chNames: [chNames[row]], rows: [0] };
    const own = stageOf(call, s / strips.length, next / strips.length);
    await whileFinite({ ...region, segments: batch, firstSample: start }, call, () =>
      runJob("delineateBeats", { data, sfreq, beats, strips: layout, bounds }, own),
    );
    const sampleOf = (at: number): number | null => (bounds[at] < 0 ? null : start + bounds[at]);
    for (let k = first, at = 0; k < end; k++, at += 4)
      take(k, [sampleOf(at), sampleOf(at + 1), sampleOf(at + 2), sampleOf(at + 3)]);
    await yieldToEventLoop(call.signal);
  }
}
