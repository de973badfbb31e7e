// The text fields of fixed width that EDF and GDF have in common.

import { isUtf8 } from "node:buffer";
import { decodeText } from "../shared/encoding";
import type { Redactor } from "./redactor";

const FILTER =
  /\b(?:HP|LP|N|Notch|TC|High-?pass|Low-?pass) ?[:=] ?(?:\d{0,5}[.,]?\d{1,8}(?!\d)(?: ?(?:k?Hz|s)\b)?|DC|Off|NaN)/gi;

/** `change` applied to text of an undeclared encoding, which the result keeps if it can. */
export function recode(bytes: Buffer, change: (text: string) => string): Buffer {
  const text = decodeText(bytes);
  const result = change(text);
  if (result === text) return bytes;
  if (isUtf8(bytes)) return Buffer.from(result);
  const byteOf = new Map([...text].map((character, i) => [character, bytes[i]]));
  const codes = [...result].map((character) =>
    character <= "~" ? character.charCodeAt(0) : byteOf.get(character),
  );
  return codes.includes(undefined) ? Buffer.from(result) : Buffer.from(codes as number[]);
}

/** Writers leave stale bytes after a field's first zero. */
export function untilZero(field: Buffer): Buffer {
  return field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
}

export function put(field: Buffer, content: string | Buffer, padding: number): void {
  const bytes = Buffer.from(content);
  bytes.copy(field.fill(padding));
}

export function cleanLabel(field: Buffer, redactor: Redactor, padding: number): void {
  const cleaned = recode(untilZero(field), (text) =>
    text.replace(/\S(.*\S)?/s, (all) => redactor.label(all)),
  );
  put(field, cleaned, padding);
}

/** Keeps what states a filter, and none of the free text around it. */
export function cleanPrefilter(field: Buffer, redactor: Redactor, padding: number): void {
  const text = field.toString("latin1");
  redactor.remove("prefilter text", text.replace(FILTER, "").replace(/[;,]/g, ""));
  put(field, (untilZero(field).toString("latin1").match(FILTER) ?? []).join(" "), padding);
}

/** EDF+ and GDF divide the field into code, sex, birth date and name. Other writers put anything there. */
export function removePatient(field: Buffer, redactor: Redactor): void {
  const text = decodeText(field);
  redactor.remove("patient", text, "person");
  redactor.remove("patient", /^\S+ [MFX] (?:X|\d\d-\w{3}-\d{4}) (\S+)/i.exec(text)?.[1] ?? "", "name");
}
