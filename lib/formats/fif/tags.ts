import type { ExgError } from "../../model/errors";
import { count } from "../../model/text";
import type { FileBytes } from "../shared/file-bytes";
import { TAG_HEADER_BYTES, TYPE } from "./constants";

/** Where a tag is and what it holds. Its `size` bytes of data follow the 16-byte header at `position`. */
export interface Tag {
  kind: number;
  type: number;
  size: number;
  position: number;
}

export interface TagHeader extends Tag {
  /** The next tag's position; 0 if it follows directly, -1 if there is none. */
  next: number;
}

/** A channel's record. A sample in `unit` is stored × range × cal. */
export interface FiffChannel {
  name: string;
  kind: number;
  range: number;
  cal: number;
  coilType: number;
  /** The position, then three vectors whose meaning depends on the kind. */
  loc: number[];
  unit: number;
}

const CH_INFO_BYTES = 96;
const CH_NAME_OFFSET = 80;

const NUMBER_TYPES = new Map<number, { bytes: number; read: (view: DataView, at: number) => number }>([
  [TYPE.BYTE, { bytes: 1, read: (view, at) => view.getUint8(at) }],
  [TYPE.SHORT, { bytes: 2, read: (view, at) => view.getInt16(at) }],
  [TYPE.DAU_PACK16, { bytes: 2, read: (view, at) => view.getInt16(at) }],
  [TYPE.INT, { bytes: 4, read: (view, at) => view.getInt32(at) }],
  [TYPE.FLOAT, { bytes: 4, read: (view, at) => view.getFloat32(at) }],
  [TYPE.DOUBLE, { bytes: 8, read: (view, at) => view.getFloat64(at) }],
  // An identifier is five integers: version, two of machine, seconds, microseconds.
  [TYPE.ID_STRUCT, { bytes: 4, read: (view, at) => view.getInt32(at) }],
]);

export function damagedTag(file: FileBytes, tag: Tag, problem: string): ExgError {
  return file.error(
    `the file is damaged: the tag of kind ${tag.kind} at byte ${count(tag.position)} ${problem}.`,
  );
}

function unexpected(file: FileBytes, tag: Tag, expected: string): ExgError {
  return damagedTag(file, tag, `holds ${count(tag.size)} bytes of type ${tag.type}; expected ${expected}`);
}

/** Reads the header of the tag at a byte position. */
export function readTagHeader(file: FileBytes, position: number): TagHeader {
  const at = file.seek(position, TAG_HEADER_BYTES);
  const { view } = file;
  return {
    kind: view.getInt32(at),
    type: view.getInt32(at + 4),
    size: view.getInt32(at + 8),
    position,
    next: view.getInt32(at + 12),
  };
}

/** The values of a tag of any integer or real type. */
export function readNumbers(file: FileBytes, tag: Tag): number[] {
  const type = NUMBER_TYPES.get(tag.type);
  if (!type || tag.size % type.bytes !== 0) throw unexpected(file, tag, "numbers");
  const at = file.seek(tag.position + TAG_HEADER_BYTES, tag.size);
  const values: number[] = [];
  for (let i = 0; i < tag.size; i += type.bytes) values.push(type.read(file.view, at + i));
  return values;
}

export function readNumber(file: FileBytes, tag: Tag): number {
  const type = NUMBER_TYPES.get(tag.type);
  if (tag.size !== type?.bytes) throw unexpected(file, tag, "one number");
  const at = file.seek(tag.position + TAG_HEADER_BYTES, tag.size);
  return type.read(file.view, at);
}

export function readInt(file: FileBytes, tag: Tag): number {
  const value = readNumber(file, tag);
  if (!Number.isSafeInteger(value)) throw unexpected(file, tag, "a whole number");
  return value;
}

/** Text is Latin-1; MNE-Python writes other characters as decimal references. */
export function readString(file: FileBytes, tag: Tag): string {
  if (tag.type !== TYPE.STRING) throw unexpected(file, tag, "text");
  const text = file.peek(tag.position + TAG_HEADER_BYTES, tag.size).toString("latin1");
  return text.replace(/&#(\d{3,7});/g, (reference, digits) => {
    const code = Number(digits);
    return code > 0xff && code <= 0x10ffff ? String.fromCodePoint(code) : reference;
  });
}

/** A list of names joined by colons. */
export function readNameList(file: FileBytes, tag: Tag): string[] {
  const text = readString(file, tag);
  return text === "" ? [] : text.split(":").map((name) => name.replaceAll("{COLON}", ":"));
}

export function readChannel(file: FileBytes, tag: Tag): FiffChannel {
  if (tag.type !== TYPE.CH_INFO_STRUCT || tag.size !== CH_INFO_BYTES)
    throw unexpected(file, tag, "a channel");
  const at = file.seek(tag.position + TAG_HEADER_BYTES, CH_INFO_BYTES);
  const { window, view } = file;
  const loc: number[] = [];
  for (let i = 0; i < 12; i++) loc.push(view.getFloat32(at + 24 + 4 * i));
  let end = at + CH_NAME_OFFSET;
  while (end < at + CH_INFO_BYTES && window[end] !== 0) end++;
  const utf8 = window.toString("utf8", at + CH_NAME_OFFSET, end);
  return {
    name: utf8.includes("\ufffd") ? window.toString("latin1", at + CH_NAME_OFFSET, end) : utf8,
    kind: view.getInt32(at + 8),
    range: view.getFloat32(at + 12),
    cal: view.getFloat32(at + 16),
    coilType: view.getInt32(at + 20),
    loc,
    unit: view.getInt32(at + 72),
  };
}
