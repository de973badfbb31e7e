// Where a recording's segments lie after each has been resampled alone.

import { resampledLength } from "../../design/resampling";
import type { Header } from "../../engine/contract";
import type { ResampledSegment } from "../../engine/operators";
import { firstWhere, roundHalfEven } from "../../model/numbers";
import { type Stretch, segmentsOf, timeOf } from "../../model/segments";
import type { Annotation } from "../../model/types";

type Placed = Omit<ResampledSegment, "stages">;

/** Each segment begins at its nearest new sample, unless the one before it has grown past that. */
function place(segments: readonly Stretch[], ratio: number): Placed[] {
  let end = 0;
  return segments.map(({ start, length }, i) => {
    const follows = i > 0 && segments[i - 1].start + segments[i - 1].length === start;
    const outStart = follows ? end : Math.max(roundHalfEven(start * ratio), end);
    const outLength = resampledLength(length, ratio);
    end = outStart + outLength;
    return { start, length, outStart, outLength };
  });
}

/** The annotations of the gaps move onto the new samples, so that they part the same segments. */
function moveGaps(
  header: Header,
  placed: readonly Placed[],
  gaps: readonly string[],
  times: number,
  sfreq: number,
): Annotation[] {
  const upper = gaps.map((prefix) => prefix.toUpperCase());
  return header.annotations.map((annotation) => {
    if (!upper.some((prefix) => annotation.description.toUpperCase().startsWith(prefix))) return annotation;
    const sample = Math.max(roundHalfEven(annotation.onset * header.sfreq), 0);
    const next = firstWhere(placed, ({ start }) => start >= sample);
    const from = next > 0 ? placed[next - 1].outStart + placed[next - 1].outLength : 0;
    return {
      ...annotation,
      onset: from / sfreq,
      duration: ((placed[next]?.outStart ?? times) - from) / sfreq,
    };
  });
}

/** `gaps` are how the annotations of gaps begin; without any, the recording is one segment. */
export function resampledAxis(
  header: Header,
  sfreq: number,
  ratio: number,
  gaps: readonly string[],
): { header: Header; placed: Placed[] } {
  const { segmentStarts: _, lowestSfreq = header.sfreq, ...rest } = header;
  const [channels, length] = header.shape;
  const placed = place(segmentsOf(header, gaps), ratio);
  const last = placed.at(-1);
  const end = last ? last.outStart + last.outLength : 0;
  const times =
    last && last.start + last.length === length ? end : Math.max(resampledLength(length, ratio), end);
  const result: Header = { ...rest, shape: [channels, times], sfreq };
  if (ratio !== 1 && lowestSfreq < sfreq) result.lowestSfreq = lowestSfreq;
  if (last?.length === length) return { header: result, placed };
  result.annotations = moveGaps(header, placed, gaps, times, sfreq);
  const starts = placed.map(({ start, outStart }) => ({ sample: outStart, time: timeOf(header, start) }));
  if (starts.some(({ sample, time }) => time !== sample / sfreq)) result.segmentStarts = starts;
  return { header: result, placed };
}
