import { count, show } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { forEachLine, utcDate } from "../shared/header-text";
import { markPauses } from "../shared/pauses";
import { splitFields } from "./header";
import { notedAnnotation } from "./notes";

export interface Markers {
  annotations: Annotation[];
  measDate: Date | null;
}

/** Year to second, then microseconds. */
function parseDate(stamp: string): Date | null {
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})\d{3}$/.exec(stamp)?.slice(1).map(Number);
  return parts ? utcDate(parts, parts[6]) : null;
}

/** A "New Segment": its first sample, and its clock time if it has one. */
interface SegmentStart {
  sample: number;
  date: Date | null;
}

/** Whether the clock shows that no time was lost between two segments. It is read to the millisecond. */
function followsOn(before: SegmentStart | undefined, { sample, date }: SegmentStart, sfreq: number): boolean {
  if (!before?.date || !date) return false;
  const lost = (date.getTime() - before.date.getTime()) / 1000 - (sample - before.sample) / sfreq;
  return Math.abs(lost) < 1 / sfreq + 0.001;
}

/** Markers as MNE-Python's annotations: "type/description", cut to the samples. */
export async function readMarkers(
  file: FileBytes,
  { sfreq, nTimes }: { sfreq: number; nTimes: number },
  context: OpenContext,
  warnings: Warning[],
): Promise<Markers> {
  const markers: Markers = { annotations: [], measDate: null };
  const damaged: number[] = [];
  const onsets: number[] = [];
  let segment: SegmentStart | undefined;
  let [seen, outside] = [0, 0];
  let [hasSection, isInSection] = [false, false];
  let last = "";
  await forEachLine(file, context, (line, number) => {
    const before = last;
    last = line;
    if (line.startsWith("[")) isInSection = /^\[\s*marker infos\s*\]/i.test(line);
    hasSection ||= isInSection;
    const entry = isInSection ? /^Mk\d+\s*=\s*(.*)$/is.exec(line) : null;
    if (!entry) return;
    const noted = notedAnnotation(before, entry[1], sfreq);
    if (noted && noted.onset + noted.duration <= (nTimes + 0.5) / sfreq) {
      // Gaps and joins are marked even where the other annotations are not wanted.
      if (context.annotations || /^(edge|bad_acq_skip)/i.test(noted.description))
        markers.annotations.push(noted);
      return;
    }
    const [type, text, position = "", points = "", , stamp = ""] = splitFields(entry[1]);
    const isSegment = type === "New Segment";
    const isPlaced = /^\s*-?\d+\s*$/.test(position);
    const start = Number(position) - 1;
    if (isSegment) {
      const next = { sample: start, date: parseDate(stamp.trim()) };
      markers.measDate ??= next.date;
      if (isPlaced && !followsOn(segment, next, sfreq)) onsets.push(start / sfreq);
      segment = next;
    }
    // The first one only says when the recording began.
    if ((seen++ === 0 && isSegment) || !context.annotations) return;
    if (!isPlaced) return void damaged.push(number);
    const stop = start + (/^\s*\d+\s*$/.test(points) ? Number(points) : 0);
    if (start > nTimes || stop < 0) return void outside++;
    const first = Math.max(start, 0);
    const duration = (Math.min(stop, nTimes) - first) / sfreq;
    markers.annotations.push({ onset: first / sfreq, duration, description: `${type}/${text}` });
  });
  if (context.annotations && !hasSection) {
    const message = `${show(file.name)} has no [Marker Infos], so there are no annotations.`;
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  if (damaged.length > 0) {
    const message = `Markers without a readable position were left out: ${count(damaged.length)}, from line ${damaged[0]} of ${show(file.name)} on.`;
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  if (outside > 0) {
    const message = `Markers outside the samples were left out: ${count(outside)}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  const pauses = { onsets, sfreq, duration: nTimes / sfreq, evidence: 'a "New Segment" marker' };
  const edges = await markPauses(pauses, markers.annotations, context, warnings);
  markers.annotations = await inTimeOrder(markers.annotations.concat(edges), context.signal);
  return markers;
}
