// The bytes of FIF tags, which are big-endian.

import { KIND, TAG_HEADER_BYTES, TYPE } from "./constants";

export function ints(...values: number[]): Buffer {
  return Buffer.from(Int32Array.from(values).buffer).swap32();
}

export function floats(...values: number[]): Buffer {
  return Buffer.from(Float32Array.from(values).buffer).swap32();
}

export function tagHeader(kind: number, type: number, size: number, next: number = 0): Buffer {
  return ints(kind, type, size, next);
}

export function tag(kind: number, type: number, ...content: Buffer[]): Buffer {
  const bytes = Buffer.concat([tagHeader(kind, type, 0), ...content]);
  bytes.writeInt32BE(bytes.length - TAG_HEADER_BYTES, 8);
  return bytes;
}

export function intTag(kind: number, ...values: number[]): Buffer {
  return tag(kind, TYPE.INT, ints(...values));
}

export function doublesTag(kind: number, values: readonly number[]): Buffer {
  return tag(kind, TYPE.DOUBLE, Buffer.from(Float64Array.from(values).buffer).swap64());
}

/** A float, as is usual, unless that would round it. */
export function realTag(kind: number, value: number): Buffer {
  return Math.fround(value) === value ? tag(kind, TYPE.FLOAT, floats(value)) : doublesTag(kind, [value]);
}

/** Latin-1, with other characters as references, which MNE-Python decodes only if they have six digits. */
export function textTag(kind: number, text: string): Buffer {
  const reference = (character: string): string => `&#${String(character.codePointAt(0)).padStart(6, "0")};`;
  return tag(kind, TYPE.STRING, Buffer.from(text.replace(/[\u0100-\u{10ffff}]/gu, reference), "latin1"));
}

export function nameListTag(kind: number, names: readonly string[]): Buffer {
  return textTag(kind, names.map((name) => name.replaceAll(":", "{COLON}")).join(":"));
}

/** Whether the text holds what readers take for one of the escapes above. */
export function looksEscaped(text: string): boolean {
  return /\{COLON\}|&#\d{3,7};/.test(text);
}

export function block(kind: number, tags: readonly Buffer[]): Buffer {
  return Buffer.concat([intTag(KIND.BLOCK_START, kind), ...tags, intTag(KIND.BLOCK_END, kind)]);
}
