import { CHANNEL_TYPES } from "../../model/channels";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Evidence } from "../channel-types";
import { lookUp, TYPE_WORDS } from "../channel-types/vocabulary";
import type { StreamHeader } from "./header";

/** MNE-LSL states a voltage's unit as a power of ten. */
const POWERS = new Map([
  ["-3", "mV"],
  ["-6", "uV"],
  ["-9", "nV"],
]);

function typeOf(word: string): string | undefined {
  if (/^(markers?|events?|trg|trig(gers?)?)$/i.test(word)) return "stim";
  return CHANNEL_TYPES.has(word.toLowerCase()) ? word.toLowerCase() : lookUp(TYPE_WORDS, word.toUpperCase());
}

/** What the header says about each channel. One without a type has its stream's. */
export function evidenceOf({ channels, nChan, type }: StreamHeader, warnings: Warning[]): Evidence[] {
  if (channels.length > 0 && channels.length !== nChan) {
    const message = `The stream has ${count(nChan)} channels but describes ${count(channels.length)}, which were taken in order.`;
    warnings.push({ code: "COLUMNS_ASSUMED", message });
  }
  return Array.from({ length: nChan }, (_, c): Evidence => {
    const { label = "", unit = "", type: own = "" } = channels[c] ?? {};
    const known = { label: label || `Ch${c + 1}`, unit: POWERS.get(unit) ?? unit };
    const stated = typeOf(own || type);
    // Many sources call all that an amplifier sends EEG, so labels may still speak against it.
    if (stated === "eeg") return { ...known, labelling: "free", isPlaced: own !== "" };
    return { ...known, stated, labelling: "signal" };
  });
}
