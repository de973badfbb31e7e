// What becomes of annotations when channels go or change names, and when time is cut.

import { nameFinder, range } from "./channels";
import { showList } from "./text";
import type { Annotation, FullRecording, Warning } from "./types";

/** Each annotation's channels become what `successors` gives for them. One that is left with none goes. */
export function mapAnnotationChannels(
  annotations: Annotation[],
  successors: (name: string) => readonly string[],
): Annotation[] {
  if (!annotations.some((annotation) => "chNames" in annotation)) return annotations;
  return annotations.flatMap(({ chNames: own, ...rest }) => {
    // As in MNE, an empty list means every channel.
    if (!own?.length) return rest;
    const chNames = [...new Set(own.flatMap((name) => successors(name)))];
    return chNames.length > 0 ? { ...rest, chNames } : [];
  });
}

/** The annotations that bear on some of the channels, as `raw.pick` leaves them. */
export function annotationsOn(
  { annotations, chNames }: Pick<FullRecording, "annotations" | "chNames">,
  rows: readonly number[],
): Annotation[] {
  let kept: Set<string> | undefined;
  return mapAnnotationChannels(annotations, (name) => {
    kept ??= new Set(rows.map((row) => chNames[row]));
    return kept.has(name) ? [name] : [];
  });
}

/** Spells the annotations' channels as `chNames` does, and leaves out unknown ones with a warning. */
export function resolveAnnotationChannels(
  annotations: Annotation[],
  chNames: readonly string[],
  warnings: Warning[],
): Annotation[] {
  const unknown = new Set<string>();
  let find: ReturnType<typeof nameFinder> | undefined;
  const resolved = mapAnnotationChannels(annotations, (name) => {
    find ??= nameFinder(chNames);
    const row = unknown.has(name) ? undefined : find(name);
    if (row !== undefined) return [chNames[row]];
    unknown.add(name);
    return [];
  });
  if (unknown.size > 0) {
    const message =
      `Annotations name channels that the recording lacks: ${showList([...unknown])}. ` +
      "Those with no other channel were left out. Check their chNames.";
    warnings.push({ code: "ANNOTATION_CHANNELS_UNKNOWN", message });
  }
  return resolved;
}

/** Cuts annotations to the recording as MNE-Python does, but keeps one that was rounded just past an end. */
export function cropAnnotations(
  all: Annotation[],
  { nTimes, sfreq }: { nTimes: number; sfreq: number },
  warnings: Warning[],
): Annotation[] {
  const last = nTimes / sfreq;
  const isWhole = ({ onset, duration }: Annotation): boolean => onset >= 0 && onset + duration <= last;
  if (all.every(isWhole)) return all;
  const slack = 0.5 / sfreq;
  const clamp = (time: number): number => Math.min(Math.max(time, 0), last);
  const kept: Annotation[] = [];
  for (const annotation of all) {
    const { onset, duration } = annotation;
    if (isWhole(annotation)) kept.push(annotation);
    else if (onset <= last + slack && onset + duration >= -slack)
      kept.push({ ...annotation, onset: clamp(onset), duration: clamp(onset + duration) - clamp(onset) });
  }
  if (kept.length < all.length) {
    const message = `Annotations that lie outside the recording were left out: ${all.length - kept.length}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  return kept;
}

/** Annotations cut to a window and measured from its start. The recording's own two ends cut nothing. */
export function annotationsIn(
  annotations: readonly Annotation[],
  { selection, start, stop }: { selection: { nTimes: number; sfreq: number }; start: number; stop: number },
): Annotation[] {
  const origin = start / selection.sfreq;
  const from = start === 0 ? Number.NEGATIVE_INFINITY : origin;
  const to = stop === selection.nTimes ? Number.POSITIVE_INFINITY : stop / selection.sfreq;
  const within: Annotation[] = [];
  for (const { onset, duration, description, chNames } of annotations) {
    const end = onset + duration;
    if (onset >= to || (onset < from && end <= from)) continue;
    const first = Math.max(onset, from);
    const isWhole = onset >= from && end <= to;
    within.push({
      onset: first - origin,
      duration: isWhole ? duration : Math.min(end, to) - first,
      description,
      ...(chNames && { chNames }),
    });
  }
  return within;
}

/** For windows that follow each other: the annotations that may reach into the next one, in their own order. */
export function annotationSweep(
  annotations: readonly Annotation[],
): (from: number, to: number) => Annotation[] {
  const byOnset = range(annotations.length).sort((a, b) => annotations[a].onset - annotations[b].onset);
  let next = 0;
  let open: number[] = [];
  return (from, to) => {
    while (next < byOnset.length && annotations[byOnset[next]].onset <= to) open.push(byOnset[next++]);
    open = open.filter((i) => annotations[i].onset + annotations[i].duration >= from).sort((a, b) => a - b);
    return open.map((i) => annotations[i]);
  };
}

/** In MNE's order: by onset, then by duration. */
export function mergeAnnotations(a: readonly Annotation[], b: readonly Annotation[]): Annotation[] {
  return [...a, ...b].sort((x, y) => x.onset - y.onset || x.duration - y.duration);
}
