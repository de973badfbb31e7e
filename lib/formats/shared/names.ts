import { showList } from "../../model/text";
import type { Warning } from "../../model/types";

/** Numbers repeated labels as MNE-Python does: T8-P8-0, T8-P8-1. */
export function uniqueNames(labels: readonly string[], warnings: Warning[]): string[] {
  const taken = new Set(labels);
  if (taken.size === labels.length) return [...labels];
  const seen = new Set<string>();
  const nextNumber = new Map<string, number>();
  for (const label of labels) {
    if (seen.has(label)) nextNumber.set(label, 0);
    seen.add(label);
  }
  warnings.push({
    code: "DUPLICATE_CHANNEL_NAMES",
    message: `Repeated channel labels were numbered: ${showList([...nextNumber.keys()])}.`,
  });
  return labels.map((label) => {
    let number = nextNumber.get(label);
    if (number === undefined) return label;
    while (taken.has(`${label}-${number}`)) number++;
    nextNumber.set(label, number + 1);
    taken.add(`${label}-${number}`);
    return `${label}-${number}`;
  });
}
