import { voltsPer } from "../shared/units";
import type { FiffChannel } from "./tags";

const KIND_MEG = 1;
const KIND_EEG = 2;
const UNIT_TESLA_PER_METRE = 201;
const COIL_EEG_CSD = 6;

const TYPE_OF_KIND: Record<number, string> = {
  3: "stim",
  102: "bio",
  202: "eog",
  301: "ref_meg",
  302: "emg",
  402: "ecg",
  502: "misc",
  602: "resp",
  802: "seeg",
  803: "dbs",
  900: "syst",
  902: "ecog",
  910: "ias",
  920: "exci",
  1000: "dipole",
  1001: "gof",
  1200: "temperature",
  1300: "gsr",
};

/** The coil tells fNIRS (kind 1100) and eye-tracking (1400) channels apart. */
const TYPE_OF_COIL: Record<number, Record<number, string>> = {
  1100: {
    300: "hbo",
    301: "hbr",
    302: "fnirs_cw_amplitude",
    303: "fnirs_od",
    304: "fnirs_fd_ac_amplitude",
    305: "fnirs_fd_phase",
  },
  1400: { 400: "eyegaze", 401: "pupil" },
};

const UNITS: Record<number, string> = {
  1: "m",
  3: "s",
  6: "M",
  101: "Hz",
  107: "V",
  110: "S",
  112: "T",
  114: "°C",
  117: "V/m²",
  201: "T/m",
  202: "Am",
};

/** MNE-Python's word for the channel's type, if the kind is known. */
export function channelType({ kind, unit, coilType }: FiffChannel): string | undefined {
  if (kind === KIND_EEG) return coilType === COIL_EEG_CSD ? "csd" : "eeg";
  if (kind === KIND_MEG) return unit === UNIT_TESLA_PER_METRE ? "grad" : "mag";
  // Head position: the quaternion and its measures of fit.
  if (kind >= 700 && kind <= 709) return "chpi";
  return TYPE_OF_KIND[kind] ?? TYPE_OF_COIL[kind]?.[coilType];
}

export function unitName({ unit }: FiffChannel): string {
  return UNITS[unit] ?? "";
}

type Coding = Pick<FiffChannel, "kind" | "coilType" | "unit">;

const VOLT = 107;
const NO_UNIT = -1;

/** The kind, coil and unit that MNE-Python gives a new channel, where the tables above don't tell them. */
const CODINGS: Record<string, Partial<Coding>> = {
  eeg: { kind: KIND_EEG, coilType: 1 },
  csd: { kind: KIND_EEG, coilType: COIL_EEG_CSD },
  mag: { kind: KIND_MEG, coilType: 3024, unit: 112 },
  grad: { kind: KIND_MEG, coilType: 3012, unit: UNIT_TESLA_PER_METRE },
  ref_meg: { coilType: 3024 },
  chpi: { kind: 701 },
  seeg: { coilType: 1 },
  dbs: { coilType: 1 },
  ecog: { coilType: 1 },
};

/** The reverse of `channelType`, or undefined for a type that FIF lacks. */
export function codingOf(type: string): Coding | undefined {
  const keyOf = (table: Record<number, string>): number =>
    Number(Object.keys(table).find((key) => table[Number(key)] === type));
  const coding = { kind: keyOf(TYPE_OF_KIND), coilType: 0, unit: VOLT };
  for (const [kind, coils] of Object.entries(TYPE_OF_COIL))
    if (keyOf(coils)) Object.assign(coding, { kind: Number(kind), coilType: keyOf(coils) });
  Object.assign(coding, CODINGS[type]);
  return coding.kind ? coding : undefined;
}

/** FIF's number for a unit, if it has one. MNE-Python passes over a channel's power of ten, so none is used. */
export function unitCode(unit: string): number | undefined {
  const name = /^(deg\.?|°) ?c$|^celsius$/i.test(unit) ? "°C" : unit;
  const code = Object.keys(UNITS).find((key) => UNITS[Number(key)] === name);
  return code === undefined ? undefined : Number(code);
}

/** The unit to store. Readers tell MEG sensors apart by theirs, and MNE-Python gives triggers volts. */
export function storedUnit(type: string, { kind, unit }: Coding, own: string): number {
  return kind === KIND_MEG || type === "stim" ? unit : (unitCode(voltsPer(own) ? "V" : own) ?? NO_UNIT);
}
