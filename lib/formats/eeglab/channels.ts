import { CHANNEL_TYPES, range } from "../../model/channels";
import { showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { OpenContext } from "../shared/format";
import type { Table } from "./fields";

/** The types to which MNE-Python gives a position. */
const ELECTRODES = new Set(["eeg", "seeg", "ecog", "dbs"]);
/** Types as BIDS and users spell them. */
const SYNONYMS = new Map([
  ["ekg", "ecg"],
  ["heog", "eog"],
  ["veog", "eog"],
  ["trig", "stim"],
  ["temp", "temperature"],
  ["ppg", "bio"],
]);

export function labelsOf({ labels = [] }: Table, channels: number): string[] {
  return range(channels).map((c) => String(labels[c] || `EEG ${String(c).padStart(3, "0")}`));
}

export function typesOf(
  { type = [], X = [] }: Table,
  labels: readonly string[],
  context: OpenContext,
  warnings: Warning[],
): { chTypes: string[]; gains: number[] } {
  const words = labels.map((_, c) =>
    String(type[c] ?? "")
      .trim()
      .toLowerCase(),
  );
  const typed = context.typeChannels(
    labels.map((label, c) => ({
      label,
      // A set states no unit; EEGLAB works in microvolts.
      unit: "µV",
      stated: CHANNEL_TYPES.has(words[c]) ? words[c] : SYNONYMS.get(words[c]),
      isPlaced: Number.isFinite(X[c]),
      labelling: "free",
    })),
    warnings,
  );
  const unknown = labels.filter(
    (_, c) => typed[c].type === "eeg" && !typed[c].isGiven && words[c] !== "" && words[c] !== "eeg",
  );
  if (unknown.length > 0) {
    const message = `Channels of an unknown type were taken as EEG: ${showList(unknown)}.`;
    warnings.push({ code: "UNKNOWN_CHANNEL_KIND", message });
  }
  return {
    chTypes: typed.map(({ type }) => type),
    gains: typed.map(({ scale }) => scale),
  };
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
