// The header of an EDF+ or BDF+ file. It names no patient, and no equipment.

import { showList } from "../../../model/text";
import type { Warning } from "../../../model/types";
import type { Scale } from "./scale";

const MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split(" ");
const LABEL_BYTES = 16;
/** Where the count of records stands, in eight characters. */
export const RECORDS_AT = 236;

export interface Layout {
  /** Bytes of a sample: 2 for EDF, 3 for BDF. */
  width: 2 | 3;
  /** Of each channel at the highest rate, in a record. */
  samples: number;
  /** A record's duration, as the header spells it. */
  seconds: string;
  /** A whole number of samples. */
  annotationBytes: number;
}

export interface HeaderFields extends Layout {
  /** A slower one has `samples` of its own. */
  signals: readonly { label: string; scale: Scale; prefilter: string; samples?: number }[];
  records: number;
  /** To the second. */
  start: Date | null;
}

/** The bytes of a record that come before the signal `end`. */
export function bytesBefore({ width, samples, signals }: HeaderFields, end: number): number {
  return width * signals.slice(0, end).reduce((sum, signal) => sum + (signal.samples ?? samples), 0);
}

export function recordBytes(fields: HeaderFields): number {
  return bytesBefore(fields, fields.signals.length) + fields.annotationBytes;
}

export function asAscii(text: string): string {
  const plain = text.replace(/[µμ]/g, "u").normalize("NFKD").replace(/\p{M}/gu, "");
  return plain.replace(/[^ -~]/gu, "_").trim();
}

/** Up to 16 ASCII characters each, and no two alike. */
export function labelsOf(names: readonly string[], warnings: Warning[]): string[] {
  const fits = (name: string): boolean =>
    name !== "" && name === asAscii(name) && name.length <= LABEL_BYTES && !/^[EB]DF Annotations$/.test(name);
  const taken = new Set(["EDF Annotations", "BDF Annotations", ...names.filter(fits)]);
  const labels = names.map((name) => {
    if (fits(name)) return name;
    const plain = asAscii(name) || "_";
    let label = plain.slice(0, LABEL_BYTES).trim();
    for (let n = 2; taken.has(label); n++) label = `${plain.slice(0, LABEL_BYTES - `~${n}`.length)}~${n}`;
    taken.add(label);
    return label;
  });
  const changed = names.flatMap((name, i) => (labels[i] === name ? [] : `${name} → ${labels[i]}`));
  if (changed.length > 0) {
    const message = `EDF holds labels of up to 16 ASCII characters, so these were changed: ${showList(changed)}.`;
    warnings.push({ code: "NAMES_CHANGED", message });
  }
  return labels;
}

/** The date if EDF's two-digit years can hold it. */
export function storableDate(date: Date | null, warnings: Warning[]): Date | null {
  if (!date || (date.getUTCFullYear() >= 1985 && date.getUTCFullYear() <= 2084)) return date;
  const message = `EDF holds dates from 1985 to 2084, so the start in ${date.getUTCFullYear()} was left out.`;
  warnings.push({ code: "NOT_STORED", message });
  return null;
}

/** The time of the first sample. The header has whole seconds, and the first record's stamp the rest. */
export function originOf(start: Date | null): number {
  return (start?.getUTCMilliseconds() ?? 0) / 1000;
}

export function encodeHeader(fields: HeaderFields): Buffer {
  const { width, signals, start } = fields;
  const kind = width === 2 ? "EDF" : "BDF";
  const two = (...numbers: number[]): string =>
    numbers.map((number) => String(number % 100).padStart(2, "0")).join(".");
  const day = start && `${two(start.getUTCDate())}-${MONTHS[start.getUTCMonth()]}-${start.getUTCFullYear()}`;
  const top = 2 ** (8 * width - 1);
  const marks = {
    label: `${kind} Annotations`,
    prefilter: "",
    samples: fields.annotationBytes / width,
    scale: { unit: "", physical: ["-1", "1"], digital: [-top, top - 1] },
  };
  const all = [...signals, marks];
  const column = (
    bytes: number,
    value: (signal: (typeof all)[number]) => string | number,
  ): [string | number, number][] => all.map((signal) => [value(signal), bytes]);
  const cells: [string | number, number][] = [
    [width === 2 ? "0" : "\xffBIOSEMI", 8],
    ["X X X X", 80],
    [`Startdate ${day ?? "X"} X X X`, 80],
    // EDF+ has these values stand for an unknown start.
    [start ? two(start.getUTCDate(), start.getUTCMonth() + 1, start.getUTCFullYear()) : "01.01.85", 8],
    [start ? two(start.getUTCHours(), start.getUTCMinutes(), start.getUTCSeconds()) : "00.00.00", 8],
    [256 * (all.length + 1), 8],
    [`${kind}+C`, 44],
    [fields.records, 8],
    [fields.seconds, 8],
    [all.length, 4],
    ...column(LABEL_BYTES, ({ label }) => label),
    ...column(80, () => ""),
    ...column(8, ({ scale }) => scale.unit),
    ...column(8, ({ scale }) => scale.physical[0]),
    ...column(8, ({ scale }) => scale.physical[1]),
    ...column(8, ({ scale }) => scale.digital[0]),
    ...column(8, ({ scale }) => scale.digital[1]),
    ...column(80, ({ prefilter }) => prefilter),
    ...column(8, ({ samples }) => samples ?? fields.samples),
    ...column(32, () => ""),
  ];
  return Buffer.from(cells.map(([value, bytes]) => String(value).padEnd(bytes)).join(""), "latin1");
}
