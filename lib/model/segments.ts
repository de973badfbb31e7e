import { firstWhere, roundHalfEven } from "./numbers";
import type { FullRecording } from "./types";

/** Samples [start, start + length). */
export type Stretch = {
  start: number;
  length: number;
};

/** How the descriptions of gaps and joins begin; MNE's default for `skip_by_annotation`. */
export const GAP_PREFIXES: readonly string[] = ["edge", "bad_acq_skip"];

/** The stretches between the annotations that begin with one of `prefixes`. One without a duration is a cut. */
export function segmentsOf(
  { annotations, sfreq, shape }: Pick<FullRecording, "annotations" | "sfreq" | "shape">,
  prefixes: readonly string[] = GAP_PREFIXES,
): Stretch[] {
  const times = shape[1];
  if (annotations.length === 0) return times > 0 ? [{ start: 0, length: times }] : [];
  const sampleAt = (time: number): number => Math.min(Math.max(roundHalfEven(time * sfreq), 0), times);
  const upper = prefixes.map((prefix) => prefix.toUpperCase());
  const gaps = annotations
    .filter(({ description }) => upper.some((prefix) => description.toUpperCase().startsWith(prefix)))
    .map(({ onset, duration }) => [sampleAt(onset), sampleAt(onset + duration)])
    .sort((a, b) => a[0] - b[0]);
  const segments: Stretch[] = [];
  let start = 0;
  for (const [from, to] of [...gaps, [times, times]]) {
    if (from > start) segments.push({ start, length: from - start });
    start = Math.max(start, to);
  }
  return segments;
}

/** What lies outside the segments. */
export function gapsBetween(segments: readonly Stretch[], times: number): Stretch[] {
  const gaps: Stretch[] = [];
  let start = 0;
  for (const segment of [...segments, { start: times, length: 0 }]) {
    if (segment.start > start) gaps.push({ start, length: segment.start - start });
    start = segment.start + segment.length;
  }
  return gaps;
}

/** A sample's time in seconds from the first. */
export function timeOf(
  { sfreq, segmentStarts = [] }: Pick<FullRecording, "sfreq" | "segmentStarts">,
  sample: number,
): number {
  const start = segmentStarts[firstWhere(segmentStarts, (each) => each.sample > sample) - 1];
  return start ? start.time + (sample - start.sample) / sfreq : sample / sfreq;
}
