// GDF 1 and 2. The fields are those of Schlögl, "GDF - a general dataformat for biosignals" (arXiv cs/0608052).

import { checkLimit } from "../../model/limits";
import { type Header, readHeader } from "../gdf/header";
import { checkAnnotationCount } from "../shared/annotations";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import { cleanLabel, cleanPrefilter, put, removePatient } from "./fields";
import { copyRange, type Plan, readRange, type Task } from "./plan";
import { DAY_MS, type Redactor } from "./redactor";

const BLOCK = 256;
const SPACE = 32;
/** 1 January 1970, in GDF 2's days since the year 0. */
const UNIX_DAY = 719_529;
/** A break in the recording, and a sample of a channel without a rate. Neither is an annotation. */
const STRUCTURAL_CODES = [0x7ffe, 0x7fff];

type Field = readonly [name: string, from: number, to: number];
const FIRST_FIELDS: readonly Field[] = [
  ["equipment", 192, 200],
  ["laboratory", 200, 208],
  ["technician", 208, 216],
  ["reserved", 216, 236],
];
const SECOND_FIELDS: readonly Field[] = [
  ["reserved", 74, 84],
  ["patient's habits, weight, height and sex", 84, 88],
  ["location", 152, 168],
  ["birth date", 176, 184],
  ["diagnosis", 186, 192],
  ["equipment", 192, 200],
  ["IP address", 200, 206],
  ["head size", 206, 212],
  ["time zone", 254, 256],
];
const TAGS = { descriptions: 1, orientations: 4 };
const TAG_NAMES = new Map([
  [2, "BCI2000 header"],
  [3, "equipment"],
  [5, "IP address"],
  [6, "technician"],
  [7, "hospital"],
]);
const TAGS_OF_NAMES = [3, 6, 7];

/** Moves a time of GDF 2, whose upper half counts days. */
function shiftTime(field: Buffer, redactor: Redactor): void {
  const days = field.readUInt32LE(4);
  if (days === 0) return;
  const shifted = redactor.shiftWithin((days - UNIX_DAY) * DAY_MS, "GDF", 100) / DAY_MS + UNIX_DAY;
  field.writeUInt32LE(shifted >>> 0, 4);
}

function cleanFixed(fixed: Buffer, { start }: Header, isSecond: boolean, redactor: Redactor): void {
  const padding = isSecond ? 0 : SPACE;
  const [patient, recording] = [
    fixed.subarray(8, isSecond ? 74 : 88),
    fixed.subarray(88, isSecond ? 152 : 168),
  ];
  removePatient(patient, redactor);
  redactor.remove("recording", decodeText(recording), "text");
  put(patient, "X X X", padding);
  put(recording, "", padding);
  for (const [name, from, to] of isSecond ? SECOND_FIELDS : FIRST_FIELDS) {
    const field = fixed.subarray(from, to);
    const text = field.toString("latin1");
    redactor.remove(name, /^[ -~]+\0*$/.test(text) ? text : field, "text");
    field.fill(padding);
  }
  const date = fixed.subarray(168, isSecond ? 176 : 184);
  if (!start) date.fill(padding);
  else if (isSecond) shiftTime(date, redactor);
  else {
    const shifted = new Date(redactor.shiftWithin(start.getTime(), "GDF", 100));
    put(date, shifted.toISOString().replace(/\D/g, ""), padding);
  }
}

function cleanSignals(bytes: Buffer, version: number, isSecond: boolean, redactor: Redactor): void {
  const total = bytes.length / BLOCK;
  for (let i = 0; i < total; i++) {
    const field = (at: number, width: number): Buffer =>
      bytes.subarray(at * total + i * width, at * total + (i + 1) * width);
    const clear = (name: string, content: Buffer, padding: number): void => {
      redactor.remove(name, content);
      content.fill(padding);
    };
    const padding = isSecond ? 0 : SPACE;
    cleanLabel(field(0, 16), redactor, SPACE);
    cleanLabel(field(96, isSecond ? 6 : 8), redactor, SPACE);
    clear("transducer", field(16, 80), padding);
    // From 2.22 on, a time offset has the last four bytes of the 68.
    cleanPrefilter(field(136, !isSecond ? 80 : version < 2.22 ? 68 : 64), redactor, padding);
    // The impedance comes first: one byte for each signal, or from 2.19 on a float in each signal's 20 bytes.
    const spare = !isSecond ? field(224, 32) : version < 2.19 ? field(237, 19) : field(236, 20).subarray(4);
    clear("reserved", spare, 0);
  }
}

/** The third header's entries: a tag of one byte, a length of three, and a value. */
function entriesOf(bytes: Buffer, redactor: Redactor): Map<number, Buffer> {
  const kept = new Map<number, Buffer>();
  let at = 0;
  while (at + 4 <= bytes.length && bytes[at] !== 0) {
    const [tag, end] = [bytes[at], at + 4 + bytes.readUIntLE(at + 1, 3)];
    if (end > bytes.length) break;
    const value = bytes.subarray(at + 4, end);
    if (tag === TAGS.descriptions || tag === TAGS.orientations) kept.set(tag, value);
    else {
      const content = TAGS_OF_NAMES.includes(tag) ? decodeText(value) : value;
      redactor.remove(TAG_NAMES.get(tag) ?? `tag ${tag} of the third header`, content, "text");
    }
    at = end;
  }
  redactor.remove("reserved", bytes.subarray(at));
  return kept;
}

function entry(tag: number, value: Buffer): Buffer {
  const head = Buffer.alloc(4, tag);
  head.writeUIntLE(value.length, 1, 3);
  return Buffer.concat([head, value]);
}

/** The event table with only the events whose codes `keeps` passes. */
async function cleanEvents(
  file: FileBytes,
  { eventsStart = file.size, version }: Header,
  keeps: (code: number) => boolean,
  task: Task,
): Promise<Buffer[]> {
  const { redactor } = task;
  if (eventsStart === file.size) return [];
  const head = Buffer.alloc(8);
  const from = Math.min(eventsStart + head.length, file.size);
  await task.read(file, head.subarray(0, from - eventsStart), eventsStart);
  const [mode, countAt, countBytes] = version < 1.94 ? [head[0], 4, 4] : [head[0], 1, 3];
  const length = head.readUIntLE(countAt, countBytes);
  // Position and code; channel and duration; clock time.
  const widths = [4, 2, ...(mode & 2 ? [2, 4] : []), ...(mode & 4 ? [8] : [])];
  const end = eventsStart + head.length + length * widths.reduce((sum, width) => sum + width);
  const isTable = [1, 3, 5, 7].includes(mode) && end <= file.size;
  if (!isTable || end < file.size) redactor.removed.add("bytes after the last record");
  if (!isTable) {
    const message = "What follows the last record is no whole event table, and was left out.";
    if (length > 0) redactor.warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
    return [];
  }
  checkAnnotationCount(file.name, length, task.limits);
  const table = await readRange(file, from, end, task);
  const rows = [...Array(length).keys()].filter((i) => keeps(table.readUInt16LE(4 * length + 2 * i)));
  head.writeUIntLE(rows.length, countAt, countBytes);
  let start = 0;
  const columns = widths.map((width) => {
    const cells = rows.map((i) => table.subarray(start + i * width, start + (i + 1) * width));
    if (width === 8) for (const cell of cells) shiftTime(cell, redactor);
    start += length * width;
    return Buffer.concat(cells);
  });
  return [head, ...columns];
}

export async function anonymizeGdf(file: FileBytes, task: Task): Promise<Plan> {
  const { redactor } = task;
  const header = await readHeader(file, task, redactor.warnings);
  const { version, dataStart } = header;
  const isSecond = version >= 1.9;
  checkLimit("maxHeaderBytes", dataStart, `${file.name}: the size of the header`, task.limits);
  const head = await readRange(file, 0, dataStart, task);
  const total = head.readUIntLE(252, isSecond ? 2 : 4);
  const third = head.subarray(BLOCK * (total + 1));
  cleanFixed(head.subarray(0, BLOCK), header, isSecond, redactor);
  // Before 2.10 it is free text.
  if (version < 2.1) redactor.remove("third header", third);
  const entries = version < 2.1 ? new Map<number, Buffer>() : entriesOf(third, redactor);
  cleanSignals(head.subarray(BLOCK, BLOCK * (total + 1)), version, isSecond, redactor);

  // The texts of the codes 1, 2 and so on. An empty one ends the list, so one that is dropped leaves an X.
  const [, lead = "", list = ""] =
    /^(\0?)(.*?)(?:\0\0|\0?$)/s.exec(decodeText(entries.get(TAGS.descriptions) ?? Buffer.alloc(0))) ?? [];
  const texts = list ? list.split("\0").map((text) => redactor.annotation(text).replaceAll("\0", " ")) : [];
  const written: Buffer[] = [];
  if (list) {
    const value = `${lead}${texts.map((text) => text || "X").join("\0")}\0\0`;
    written.push(entry(TAGS.descriptions, Buffer.from(value)));
  }
  const orientations = entries.get(TAGS.orientations);
  if (orientations?.length === 12 * total) written.push(entry(TAGS.orientations, orientations));
  const content = Buffer.concat(written);
  const rewritten = Buffer.alloc(Math.max(third.length, Math.ceil(content.length / BLOCK) * BLOCK));
  content.copy(rewritten);
  if (isSecond) head.writeUInt16LE(total + 1 + rewritten.length / BLOCK, 184);

  const keeps = (code: number): boolean =>
    STRUCTURAL_CODES.includes(code) || (texts[code - 1] ?? redactor.annotation(String(code))) !== "";
  const end = dataStart + header.records * header.recordBytes;
  if (header.eventsStart === undefined && end < file.size)
    redactor.removed.add("bytes after the last record");
  async function* pieces(): AsyncGenerator<Uint8Array> {
    yield* [head.subarray(0, BLOCK * (total + 1)), rewritten];
    yield* copyRange(file, dataStart, end, task);
    yield* await cleanEvents(file, header, keeps, task);
  }
  return { write: () => [pieces()] };
}
