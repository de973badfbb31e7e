// Weighs the evidence: the file's own type, the unit, the label, then the neighbours.

import { isOtherQuantity, voltsPer } from "../shared/units";
import { type Label, parseLabel } from "./label";
import { Neighbours, namesScalp } from "./neighbours";
import { LIMB_LEAD, lookUp, OTHER_LEAD, SCALP, TYPE_WORDS, UNITS } from "./vocabulary";

export const VOLTAGE_TYPES: ReadonlySet<string> = new Set([
  "eeg",
  "ecg",
  "eog",
  "emg",
  "seeg",
  "ecog",
  "dbs",
]);

/** What a file says about a channel. */
export interface Evidence {
  /** Its name before repeated ones are numbered. `chTypes` refers to it. */
  label: string;
  /** As stated; "" if it is not. */
  unit: string;
  /** Its own rate, where a file's channels may differ in that. */
  sfreq?: number;
  /** The type that the file states, or that its layout fixes. */
  stated?: string;
  /** The voltage unit that its writer is known to use, for when neither the file nor the caller gives one. */
  usualUnit?: string;
  /** Whether it has a place on the head, so that its neighbours cast no doubt on it. */
  isPlaced?: boolean;
  /**
   * How the format uses labels. By default a leading type word ("ECG II") states the type, as in EDF+, and a channel is EEG
   * unless something speaks against it. "free": a label states nothing. "signal": it names the signal, and only what
   * names EEG is EEG, as in WFDB.
   */
  labelling?: "free" | "signal";
}

export interface Verdict {
  type: string;
  /** Whether the caller should hear that it is not EEG. */
  isGuess: boolean;
}

/** "Temp1" or "Temp L" in volts is a temporal electrode. */
function isTemporal({ name }: Label, unit: string): boolean {
  return /^TEMP ?(\d+|[LR]\d*|LEFT|RIGHT|ANT|MID|POST)( |$)/.test(name) && voltsPer(unit) !== undefined;
}

function typeWordOf(label: Label, unit: string): string | undefined {
  return isTemporal(label, unit) ? undefined : lookUp(TYPE_WORDS, label.active);
}

/** Such a channel is never EEG, nor any other biopotential. */
function byUnit(unit: string, label: Label, named: string | undefined): Verdict {
  const type = named === undefined || VOLTAGE_TYPES.has(named) ? (lookUp(UNITS, unit) ?? "misc") : named;
  // A unit that contradicts an electrode's name may be a slip of the writer.
  return { type, isGuess: type === "misc" && named === undefined && (label.saysEeg || namesScalp(label)) };
}

function bySignalName(label: Label, named: string | undefined): string {
  const { name } = label;
  if (LIMB_LEAD.test(name) || OTHER_LEAD.test(`${name}${label.reference}`)) return "ecg";
  return named ?? (label.saysEeg || namesScalp(label) ? "eeg" : "misc");
}

/** Undefined if nothing speaks for or against EEG. */
function judge(channel: Evidence, label: Label, neighbours: Neighbours, infer: boolean): Verdict | undefined {
  const { unit, stated, labelling } = channel;
  const isOther = isOtherQuantity(unit);
  if (stated !== undefined && !(isOther && stated === "eeg")) return { type: stated, isGuess: false };
  const word = typeWordOf(label, unit);
  const isStated = word !== undefined && labelling !== "free";
  const isRead = infer || isStated || labelling === "signal";
  const named = isRead ? (word ?? neighbours.signalOf(label)) : undefined;
  if (isOther) return byUnit(unit, label, named);
  if (labelling === "signal") return { type: bySignalName(label, named), isGuess: false };
  return named === undefined ? undefined : { type: named, isGuess: !isStated };
}

/** Hz: below the first no electrode's signal is kept, if the file has channels from the second on. */
const [SLOW, FAST] = [12, 50];
/** Hz: beside other quantities, as in a ventilator's file, a channel this slow logs a setting or a state. */
const LOG_RATE = 2;

/** Recorders store offsets and states at a low rate, and name them after their channel: "EEG1_Off". */
function isTooSlow(
  { sfreq = FAST, unit, stated }: Evidence,
  label: Label,
  type: string,
  file: { fastest: number; hasOtherUnits: boolean },
): boolean {
  if (stated !== undefined || sfreq >= SLOW || !VOLTAGE_TYPES.has(type)) return false;
  const isVolts = voltsPer(unit) !== undefined;
  // Sleep studies keep the EMG's envelope at 1 Hz.
  if (isVolts && (type === "emg" || SCALP.test(label.name))) return false;
  return (
    file.fastest >= FAST ||
    (file.hasOtherUnits && sfreq <= LOG_RATE && !isVolts && !label.saysEeg && !namesScalp(label))
  );
}

export function weigh(channels: readonly Evidence[], infer: boolean): Verdict[] {
  const labels = channels.map(({ label }) => parseLabel(label));
  const neighbours = new Neighbours(labels);
  const verdicts = channels.map((channel, c) => judge(channel, labels[c], neighbours, infer));
  if (infer) {
    const fastest = channels.reduce((most, { sfreq = 0 }) => Math.max(most, sfreq), 0);
    const file = { fastest, hasOtherUnits: channels.some(({ unit }) => isOtherQuantity(unit)) };
    channels.forEach((channel, c) => {
      if (isTooSlow(channel, labels[c], verdicts[c]?.type ?? "eeg", file))
        verdicts[c] = { type: "misc", isGuess: true };
    });
    const rest = [...channels.keys()].filter((c) => (verdicts[c]?.type ?? "eeg") === "eeg");
    const isDoubtful = neighbours.doubtful(rest.map((c) => labels[c]));
    rest.forEach((c, i) => {
      if (isDoubtful[i] && !channels[c].isPlaced) verdicts[c] ??= { type: "misc", isGuess: true };
    });
  }
  return verdicts.map((verdict) => verdict ?? { type: "eeg", isGuess: false });
}
