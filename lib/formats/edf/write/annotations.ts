// Annotations as the time-stamped annotation lists (TALs) of EDF+.

import { count } from "../../../model/text";
import type { Annotation, Warning } from "../../../model/types";
import type { Layout } from "./header";

/** Of a record's own stamp, for times of up to 30 years. */
export const STAMP_BYTES = 21;

function seconds(value: number, decimals: number): string {
  return Math.abs(value)
    .toFixed(decimals)
    .replace(/\.?0+$/, "");
}

/** `ticks` are units of 100 ns, in which strict readers check that records follow each other. */
function stampOf(ticks: number): Buffer {
  return Buffer.from(`+${seconds(ticks / 1e7, 7)}\x14\x14\0`, "latin1");
}

/** One list for each annotation and each of its channels. `origin` is the time of the first sample. */
export function listsOf(
  annotations: readonly Annotation[],
  labelOf: (name: string) => string,
  origin: number,
  warnings: Warning[],
): Buffer[] {
  let changed = 0;
  const lists = annotations.flatMap(({ onset, duration, description, chNames }) => {
    const text = description.replace(/\p{Cc}/gu, " ") || "(empty)";
    if (text !== description) changed++;
    const time = `${onset + origin < 0 ? "-" : "+"}${seconds(onset + origin, 9)}${duration > 0 ? `\x15${seconds(duration, 9)}` : ""}`;
    const texts = chNames?.length ? chNames.map((name) => `${text}@@${labelOf(name)}`) : [text];
    return texts.map((each) => Buffer.from(`${time}\x14${each}\x14\0`));
  });
  if (changed > 0) {
    const message = `EDF+ holds no empty description and no control character, so ${count(changed)} annotations were changed.`;
    warnings.push({ code: "NAMES_CHANGED", message });
  }
  return lists;
}

/** Stamps whole records, of which `first` came before, and deals out `lists` from `next` on. Gives the next one left. */
export function fillAnnotations(
  records: Buffer,
  recordBytes: number,
  layout: Layout,
  first: number,
  origin: number,
  lists: readonly Buffer[],
  next: number,
): number {
  const ticks = Math.round(1e7 * Number(layout.seconds));
  let left = next;
  for (let i = 0; i < records.length / recordBytes; i++) {
    const room = records
      .subarray((i + 1) * recordBytes - layout.annotationBytes, (i + 1) * recordBytes)
      .fill(0);
    let at = stampOf(Math.round(1e7 * origin) + (first + i) * ticks).copy(room);
    while (left < lists.length && at + lists[left].length <= room.length) at += lists[left++].copy(room, at);
  }
  return left;
}
