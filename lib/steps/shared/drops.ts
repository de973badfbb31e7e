// What leaving epochs out does to all that describes them.

import type { Event } from "../../model/events";
import { showList } from "../../model/text";
import type { Warning } from "../../model/types";

export interface Described {
  shape: number[];
  onsets?: Float64Array;
  events?: Event[];
  dropLog?: string[][];
  warnings: Warning[];
}

export function noneLeftWarnings(dropLog: readonly string[][]): Warning[] {
  if (dropLog.some((entry) => entry.length === 0)) return [];
  const reasons = [...new Set(dropLog.flat())].filter((reason) => reason !== "IGNORED");
  const isOutside = reasons.some((reason) => reason === "NO_DATA" || reason === "TOO_SHORT");
  const hint = isOutside ? " Events from a file need its recording's firstSamp." : "";
  const message = `No epoch is left; the reasons are ${showList(reasons)}.${hint}`;
  return [{ code: "NO_EPOCHS", message }];
}

/** The epochs with these indices. */
export function onlyEpochs<T extends Described>(described: T, kept: readonly number[]): T {
  const { shape, onsets, events } = described;
  return {
    ...described,
    shape: [kept.length, ...shape.slice(1)],
    ...(onsets && { onsets: Float64Array.from(kept, (i) => onsets[i]) }),
    ...(events && { events: kept.map((i) => events[i]) }),
  };
}

export function keptBy(reasons: readonly string[][]): number[] {
  return reasons.map((_, i) => i).filter((i) => reasons[i].length === 0);
}

/** `reasons` has an entry for each epoch. They go into the places of `dropLog` that were empty, if there is one. */
export function afterDrops<T extends Described>(
  described: T,
  reasons: readonly string[][],
): T & { dropLog: string[][] } {
  let next = 0;
  const dropLog = described.dropLog?.map((entry) => (entry.length > 0 ? entry : reasons[next++])) ?? [
    ...reasons,
  ];
  const warnings =
    reasons.length > 0 ? [...described.warnings, ...noneLeftWarnings(dropLog)] : described.warnings;
  return { ...onlyEpochs(described, keptBy(reasons)), dropLog, warnings };
}

/** Moves the kept epochs of `size` values each to the front. */
export function compactEpochs<Data extends Float32Array | Float64Array>(
  data: Data,
  size: number,
  kept: readonly number[],
): Data {
  for (const [to, from] of kept.entries())
    if (from !== to) data.copyWithin(to * size, from * size, (from + 1) * size);
  return data.subarray(0, kept.length * size) as Data;
}
