// What the format has no place for goes into notes that other programs pass over.

import type { Annotation } from "../../model/types";

/** The header's section for each channel's type, bad mark and filter band. */
export const NOTES = "exg-native User Infos";

const EXACT = "; exg-native: ";

/** Commas have an escape. Line ends have none. */
export function field(text: string): string {
  return text.replaceAll(",", "\\1").replace(/[\p{Cc}\u2028\u2029]/gu, " ");
}

/** Readers join type and text with a slash, so a description whose start has a meaning must be the type. */
function typeAndText(description: string): string[] {
  const slash = description.indexOf("/");
  if (slash >= 0) return [description.slice(0, slash), description.slice(slash + 1)];
  return /^(bad|edge)/i.test(description) ? [description, ""] : ["Comment", description];
}

/** The value of an annotation's marker, and whether that alone gives it back. */
export function markerOf(
  { onset, duration, description, chNames }: Annotation,
  sfreq: number,
): { marker: string; isExact: boolean } {
  const [type, text] = typeAndText(description).map(field);
  const start = Math.round(onset * sfreq);
  const points = Math.round((onset + duration) * sfreq) - start;
  const isSame =
    `${type}/${text}`.replaceAll("\\1", ",") === description && !/^(\s|New Segment\/)/.test(description);
  const isOnSamples = Math.abs(start / sfreq - onset) + Math.abs(points / sfreq - duration) < 1e-9;
  return {
    marker: `${type},${text},${start + 1},${points},0`,
    isExact: isSame && isOnSamples && !chNames?.length,
  };
}

/** The comment that goes before a marker which is not exact. */
export function noteOf({ onset, duration, description, chNames }: Annotation): string {
  const json = JSON.stringify([onset, duration, description, ...(chNames ?? [])]);
  return EXACT + json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** The annotation in the line before a marker, unless the marker has been edited since. */
export function notedAnnotation(before: string, marker: string, sfreq: number): Annotation | undefined {
  if (!before.startsWith(`${EXACT}[`)) return undefined;
  let values: unknown[];
  try {
    values = JSON.parse(before.slice(EXACT.length));
  } catch {
    return undefined;
  }
  const [onset, duration, ...texts] = values;
  if (typeof onset !== "number" || typeof duration !== "number" || onset < 0 || duration < 0)
    return undefined;
  if (texts.length === 0 || texts.some((text) => typeof text !== "string")) return undefined;
  const [description, ...chNames] = texts as string[];
  const annotation = { onset, duration, description, ...(chNames.length > 0 && { chNames }) };
  return markerOf(annotation, sfreq).marker.trim() === marker.trim() ? annotation : undefined;
}
