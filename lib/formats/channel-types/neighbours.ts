// What a label means among the other labels of its file.

import type { Label } from "./label";
import {
  ALSO_SHAFT,
  EXTRA_INPUT,
  LIMB_LEAD,
  lookUp,
  NUMBERED,
  OTHER_LEAD,
  SCALP,
  SHORT_WORDS,
  SIGNAL_WORDS,
  SPARE_INPUT,
} from "./vocabulary";

/** So many numbers on one stem make a shaft, a strip or a bank of electrodes. */
const SERIES = 3;
/** "LA", "RH'" or "GRID": short enough to be a shaft even if only one of its contacts is there. */
const SHAFT = /^[A-Z]{1,4}'?$/;

export function namesScalp({ name }: Label): boolean {
  return SCALP.test(name) || SCALP.test(name.split(" ")[0]);
}

export class Neighbours {
  readonly #numbers = new Map<string, Set<number>>();
  readonly #hasLimbLeads: boolean;
  readonly #hasScalp: boolean;

  constructor(labels: readonly Label[]) {
    for (const { stem, number } of labels) {
      if (number !== undefined) this.#numbers.set(stem, (this.#numbers.get(stem) ?? new Set()).add(number));
    }
    this.#hasLimbLeads = labels.some(({ name }) => LIMB_LEAD.test(name));
    this.#hasScalp = labels.some(namesScalp);
  }

  /** The type of the signal that a label names, unless that is EEG or nothing known. */
  signalOf(label: Label): string | undefined {
    const { name, stem, number } = label;
    if (SCALP.test(name)) return undefined;
    // More numbers than a sensor has axes.
    if (ALSO_SHAFT.test(stem) && (this.#numbers.get(stem)?.size ?? 0) > 3) return undefined;
    if (LIMB_LEAD.test(name) || (this.#hasLimbLeads && OTHER_LEAD.test(name))) return "ecg";
    if (this.#isEyeElectrode(label)) return "eog";
    // Away from a head, it is as likely a signal generator's.
    if (name === "PULSE" && this.#hasScalp) return "bio";
    const isContact = number !== undefined && (this.#isSeries(stem) || number > 2);
    return lookUp(SIGNAL_WORDS, name) ?? (isContact ? undefined : lookUp(SHORT_WORDS, stem));
  }

  /** Which of the channels that are still taken for EEG name no electrode, while most of them do. */
  doubtful(labels: readonly Label[]): boolean[] {
    const isElectrode = labels.map((label) => this.#namesElectrode(label));
    const scalp = labels.filter(namesScalp).length;
    // A sleep study has more inputs than electrodes, so those have no vote beside a montage.
    const inputs =
      scalp < 2 ? [] : labels.filter(({ name }) => EXTRA_INPUT.test(name) || SPARE_INPUT.test(name));
    const areMostScalp = 2 * scalp > labels.length - inputs.length;
    const areMostElectrodes = 2 * isElectrode.filter(Boolean).length > labels.length;
    return labels.map(
      ({ name }, c) => !isElectrode[c] && (areMostScalp || (areMostElectrodes && EXTRA_INPUT.test(name))),
    );
  }

  #isSeries(stem: string): boolean {
    return (this.#numbers.get(stem)?.size ?? 0) >= SERIES;
  }

  /** E1 and E2 are the eyes in a sleep study (AASM), and the first of many electrodes in EGI's and BioSemi's caps. */
  #isEyeElectrode({ name, reference }: Label): boolean {
    const parts = /^E[12](?: ?([AM][12]))?$/.exec(name);
    if (!parts) return false;
    if (parts[1] || /^([AM][12]|FPZ)$/.test(reference)) return true;
    const numbers = this.#numbers.get("E");
    return this.#hasScalp && numbers?.size === 2 && numbers.has(1) && numbers.has(2);
  }

  #namesElectrode(label: Label): boolean {
    const { name, stem, number } = label;
    if (label.saysEeg || namesScalp(label) || NUMBERED.test(name)) return true;
    // A pair without its dash, such as "C3A2" or "FpzCz".
    if (/^(FP|[FCTPO])[Z\d]([AM][12]|(FP|[FCTPO])[Z\d])$/.test(name)) return true;
    if (number === undefined || EXTRA_INPUT.test(name) || SPARE_INPUT.test(name)) return false;
    return SHAFT.test(stem) || this.#isSeries(stem);
  }
}
