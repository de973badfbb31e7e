// BrainVision's markers, whose numbers MNE-Python keeps as event ids.

import type { Annotation, Recording } from "./types";

/** What MNE adds to the number of each kind of marker, and its ids for those without a number. */
const MARKER_OFFSETS = new Map([
  ["Event/", 0],
  ["Stimulus/S", 0],
  ["Response/R", 1000],
  ["Optic/O", 2000],
]);
const MARKER_IDS = new Map([
  ["New Segment/", 99_999],
  ["SyncStatus/Sync On", 99_998],
]);
export const FIRST_OTHER_MARKER = 10_001;

export function markerId(description: string): number | undefined {
  const [offset, digits] = [MARKER_OFFSETS.get(description.slice(0, -3)), description.slice(-3).trim()];
  return offset !== undefined && /^\d+$/.test(digits) ? offset + Number(digits) : MARKER_IDS.get(description);
}

export function isMarker({ description }: Annotation): boolean {
  let end = description.length;
  while (end > 0 && "0123456789 ".includes(description[end - 1])) end--;
  const kind = description.slice(0, end);
  return MARKER_OFFSETS.has(kind) || MARKER_IDS.has(kind);
}

/**
 * MNE keeps the codes in a BrainVision file always, in FIF or an array if every annotation is a marker,
 * and in other formats never. The field is there only where the annotations alone could mislead.
 */
export function markerCodesOf(
  format: string | undefined,
  annotations: readonly Annotation[],
): Pick<Recording, "markerCodes"> {
  if (format === "brainvision") return { markerCodes: true };
  if (format === undefined || format === "fif") return {};
  return annotations.some(isMarker) ? { markerCodes: false } : {};
}
