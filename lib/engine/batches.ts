// Epochs and features flow in batches. This is what slicing, dropping and joining do to all that describes them.

import type { Event } from "../model/events";
import { show, showList } from "../model/text";
import type { Tensor, Warning } from "../model/types";

export interface Described {
  shape: number[];
  onsets?: Float64Array;
  events?: Event[];
  dropLog?: string[][];
  warnings: Warning[];
}

/** All about a result but its samples. */
export type Description = Described & Record<string, unknown>;
export type Batch = Description & Tensor;

/** The fields that have an entry for each epoch. */
const PER_EPOCH = ["onsets", "events", "unreliable", "predicted"];

type List = unknown[] | Float64Array;

/** A new list for each of those fields that `like` has. */
function mapFields(like: object, make: (field: string) => unknown[]): Record<string, List> {
  const fields: Record<string, List> = {};
  for (const field of PER_EPOCH) {
    const own = (like as Record<string, List | undefined>)[field];
    if (own) fields[field] = Array.isArray(own) ? make(field) : Float64Array.from(make(field) as number[]);
  }
  return fields;
}

const listOf = (described: object, field: string): List => (described as Record<string, List>)[field];

export function epochFieldsOf(described: object): Record<string, List> {
  const fields: Record<string, List> = {};
  for (const field of PER_EPOCH) {
    const own = listOf(described, field);
    if (own) fields[field] = own;
  }
  return fields;
}

export function epochSize({ shape }: Pick<Described, "shape">): number {
  let size = 1;
  for (let axis = 1; axis < shape.length; axis++) size *= shape[axis];
  return size;
}

/** The epochs with these indices. */
export function onlyEpochs<T extends Described>(described: T, kept: readonly number[]): T {
  const fields = mapFields(described, (field) => kept.map((i) => listOf(described, field)[i]));
  return { ...described, ...fields, shape: [kept.length, ...described.shape.slice(1)] };
}

/** The epochs of all the parts, with the last one's other fields. */
export function joinEpochs<T extends Described>(parts: readonly T[]): T {
  const last = parts[parts.length - 1];
  const fields = mapFields(last, (field) => parts.flatMap((part) => [...listOf(part, field)]));
  return {
    ...last,
    ...fields,
    shape: [parts.reduce((sum, { shape }) => sum + shape[0], 0), ...last.shape.slice(1)],
  };
}

const EPOCHS_LOST = /^\d+ of \d+ epochs were lost/;

/** Events that were never asked for are no loss. */
export function mostRejectedWarnings(dropLog: readonly string[][]): Warning[] {
  const asked = dropLog.filter((entry) => entry[0] !== "IGNORED");
  const lost = asked.filter((entry) => entry.length > 0);
  if (2 * lost.length <= asked.length) return [];
  const counts = new Map<string, number>();
  for (const entry of lost) for (const reason of entry) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  const causes = [...counts].sort((a, b) => b[1] - a[1]).map(([reason, n]) => `${show(reason)} (${n})`);
  const rest = causes.length > 5 ? ` and ${causes.length - 5} more` : "";
  const message = `${lost.length} of ${asked.length} epochs were lost, to ${causes.slice(0, 5).join(", ")}${rest}.`;
  return [{ code: "MOST_REJECTED", message }];
}

function noneLeftWarnings(dropLog: readonly string[][]): Warning[] {
  if (dropLog.some((entry) => entry.length === 0)) return [];
  const reasons = [...new Set(dropLog.flat())].filter((reason) => reason !== "IGNORED");
  const isOutside = reasons.some((reason) => reason === "NO_DATA" || reason === "TOO_SHORT");
  const hint = isOutside ? " Events from a file need its recording's firstSamp." : "";
  const message = `No epoch is left; the reasons are ${showList(reasons)}.${hint}`;
  return [{ code: "NO_EPOCHS", message }];
}

/** `warnings`, and what there is to say of all the drops so far, in place of an earlier count. */
export function withDropWarnings(warnings: readonly Warning[], dropLog: readonly string[][]): Warning[] {
  const most = mostRejectedWarnings(dropLog);
  const kept = warnings.filter(({ message }) => most.length === 0 || !EPOCHS_LOST.test(message));
  return [...kept, ...noneLeftWarnings(dropLog), ...most];
}

export function keptBy(reasons: readonly string[][]): number[] {
  return reasons.map((_, i) => i).filter((i) => reasons[i].length === 0);
}

/** `reasons` has an entry for each epoch. They go into the places of `dropLog` that were empty, if there is one. */
export function logDrops(dropLog: string[][] | undefined, reasons: string[][]): string[][] {
  let next = 0;
  return dropLog?.map((entry) => (entry.length > 0 ? entry : reasons[next++])) ?? reasons;
}
