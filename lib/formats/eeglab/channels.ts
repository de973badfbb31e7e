import { CHANNEL_TYPES, range } from "../../core/channels";
import { showList } from "../../core/text";
import type { Warning } from "../../core/types";
import type { Table } from "./fields";

/** The types to which MNE-Python gives a position. */
const ELECTRODES = new Set(["eeg", "seeg", "ecog", "dbs"]);

export function labelsOf({ labels = [] }: Table, channels: number): string[] {
  return range(channels).map((c) => String(labels[c] || `EEG ${String(c).padStart(3, "0")}`));
}

export function typesOf({ type = [] }: Table, labels: readonly string[], warnings: Warning[]): string[] {
  const unknown: string[] = [];
  const types = labels.map((label, c) => {
    const word = String(type[c] ?? "")
      .trim()
      .toLowerCase();
    if (CHANNEL_TYPES.has(word)) return word;
    if (word !== "") unknown.push(label);
    return "eeg";
  });
  if (unknown.length > 0) {
    const message = `Channels of an unknown type were taken as EEG: ${showList(unknown)}.`;
    warnings.push({ code: "UNKNOWN_CHANNEL_KIND", message });
  }
  return types;
}

/** EEGLAB's X points to the nose and its Y to the left. The unit is guessed from the head's size, as in MNE-Python. */
export function positionsOf({ X = [], Y = [], Z = [] }: Table, types: readonly string[]): Float64Array {
  const positions = new Float64Array(3 * types.length);
  let [known, radii] = [0, 0];
  types.forEach((type, c) => {
    const [front, left, up] = [X[c], Y[c], Z[c]] as number[];
    if (![front, left, up].every(Number.isFinite)) return;
    known++;
    radii += Math.hypot(front, left, up);
    if (ELECTRODES.has(type)) positions.set([0 - left, front, up], 3 * c);
  });
  const perMetre = [1, 10, 100].find((units) => radii / known < 0.25 * units) ?? 1000;
  return positions.map((value) => value * (1 / perMetre));
}
