import { count, show } from "../../core/text";
import type { Annotation, Warning } from "../../core/types";
import { inTimeOrder } from "../annotations";
import type { OpenContext } from "../format";
import { forEachLine, utcDate } from "../header-text";
import type { ByteSource } from "../source";
import { splitFields } from "./header";

export interface Markers {
  annotations: Annotation[];
  measDate: Date | null;
}

/** Year to second, then microseconds. */
function parseDate(stamp: string): Date | null {
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})\d{3}$/.exec(stamp)?.slice(1).map(Number);
  return parts ? utcDate(parts, parts[6]) : null;
}

/** Markers as MNE-Python's annotations: "type/description", cut to the samples. */
export async function readMarkers(
  file: ByteSource,
  { sfreq, nTimes }: { sfreq: number; nTimes: number },
  context: OpenContext,
  warnings: Warning[],
): Promise<Markers> {
  const markers: Markers = { annotations: [], measDate: null };
  const damaged: number[] = [];
  let [seen, outside] = [0, 0];
  let [hasSection, isInSection] = [false, false];
  await forEachLine(file, context, (line, number) => {
    if (line.startsWith("[")) isInSection = /^\[\s*marker infos\s*\]/i.test(line);
    hasSection ||= isInSection;
    const entry = isInSection ? /^Mk\d+\s*=\s*(.*)$/is.exec(line) : null;
    if (!entry) return;
    const [type, text, position = "", points = "", , stamp = ""] = splitFields(entry[1]);
    const isSegment = type === "New Segment";
    if (isSegment) markers.measDate ??= parseDate(stamp.trim());
    // The first one only says when the recording began.
    if ((seen++ === 0 && isSegment) || !context.annotations) return;
    if (!/^\s*-?\d+\s*$/.test(position)) return void damaged.push(number);
    const start = Number(position) - 1;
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
  await inTimeOrder(markers.annotations, context.signal);
  return markers;
}
