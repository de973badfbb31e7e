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

/** g.tec's Unicorn names its stream by its serial number, and describes no channel. Motion, battery and a counter follow its EEG. */
const UNICORN = { name: /^UN-\d{4}\.\d\d\.\d\d|^Unicorn/i, eeg: 8 };

export function typeOf(word: string): string | undefined {
  if (/^(markers?|events?|trg|trig(gers?)?)$/i.test(word)) return "stim";
  return CHANNEL_TYPES.has(word.toLowerCase()) ? word.toLowerCase() : lookUp(TYPE_WORDS, word.toUpperCase());
}

/** The last of its channels is left out by some programs. */
export function isUnicorn({ name, nChan, channels }: StreamHeader): boolean {
  return UNICORN.name.test(name) && (nChan === 16 || nChan === 17) && channels.every(({ label }) => !label);
}

/** The factor from each channel's stored numbers to its unit. Trigger codes stay as they are. */
export function factorsOf({ channels }: StreamHeader, types: readonly string[]): number[] {
  return types.map((type, c) => (type === "stim" ? 1 : (channels[c]?.factor ?? 1)));
}

/** What the header says about each channel. One without a type has its stream's. */
export function evidenceOf(header: StreamHeader, warnings: Warning[]): Evidence[] {
  const { channels, nChan, type } = header;
  if (isUnicorn(header)) {
    const message = `The stream describes no channels. By its name it is a Unicorn's, whose first ${UNICORN.eeg} are EEG.`;
    warnings.push({ code: "COLUMNS_ASSUMED", message });
    return Array.from({ length: nChan }, (_, c) => ({
      label: `Ch${c + 1}`,
      unit: "",
      ...(c < UNICORN.eeg ? { stated: "eeg", usualUnit: "uV" } : { stated: "misc" }),
    }));
  }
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
