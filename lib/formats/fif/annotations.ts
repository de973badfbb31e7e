import type { Annotation, Warning } from "../../core/types";
import { BLOCK, KIND } from "./constants";
import type { ScanContext } from "./directory";
import type { MeasInfo } from "./info";
import { readNameList, readNumbers } from "./tags";
import { checkMetadataSize, type Fiff, findBlocks, findTag } from "./tree";

/** The stored annotations, in seconds from the first sample, whose number is `firstSamp`. */
export function readAnnotations(
  fiff: Fiff,
  info: MeasInfo,
  firstSamp: number,
  context: ScanContext,
): Annotation[] {
  const { file } = fiff;
  const [block] = findBlocks(fiff.tree, BLOCK.MNE_ANNOTATIONS);
  if (!block) return [];
  checkMetadataSize(file, [block], context);
  const numbers = (kind: number): number[] => {
    const tag = findTag(block, kind);
    return tag ? readNumbers(file, tag) : [];
  };
  const onsets = numbers(KIND.MNE_BASELINE_MIN);
  const ends = numbers(KIND.MNE_BASELINE_MAX);
  const comment = findTag(block, KIND.COMMENT);
  const descriptions = comment ? readNameList(file, comment) : [];
  // One empty description is an empty string, which MNE-Python doesn't write at all.
  if (onsets.length === 1 && descriptions.length === 0) descriptions.push("");
  if (ends.length !== onsets.length || descriptions.length !== onsets.length) {
    throw file.error(
      `the annotations are damaged: ${onsets.length} onsets, ${ends.length} ends and ${descriptions.length} ` +
        "descriptions. Pass annotations: false to read the samples without them.",
    );
  }
  // Onsets count from the acquisition's start, or from their own date. With a date only on the
  // measurement, MNE-Python takes them from the first sample.
  let shift = -firstSamp / info.sfreq;
  if (info.measDate) {
    const [seconds, microseconds = 0] = numbers(KIND.MEAS_DATE);
    if (seconds === undefined) shift = 0;
    else shift += seconds - info.measDate[0] + (microseconds - info.measDate[1]) / 1e6;
  }
  return onsets.map((onset, i) => ({
    onset: onset + shift,
    duration: Math.fround(ends[i] - onset),
    description: descriptions[i],
  }));
}

/** Cuts annotations to the recording as MNE-Python does, but keeps one that float32 rounded just past an end. */
export function cropAnnotations(
  all: Annotation[],
  nTimes: number,
  sfreq: number,
  warnings: Warning[],
): Annotation[] {
  const last = nTimes / sfreq;
  const slack = 0.5 / sfreq;
  const clamp = (time: number): number => Math.min(Math.max(time, 0), last);
  const kept: Annotation[] = [];
  for (const annotation of all) {
    const { onset, description } = annotation;
    const duration = Math.max(annotation.duration || 0, 0);
    const end = onset + duration;
    if (!(onset <= last + slack && end >= -slack)) continue;
    const isWhole = onset >= 0 && end <= last;
    kept.push({ onset: clamp(onset), duration: isWhole ? duration : clamp(end) - clamp(onset), description });
  }
  if (kept.length < all.length) {
    const message = `Annotations that lie outside the recording were left out: ${all.length - kept.length}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  return kept;
}
