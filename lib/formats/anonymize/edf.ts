// EDF and BDF. The fields are those of edfplus.info/specs/edfplus.html, 2.1.3 and 2.2.

import { checkLimit } from "../../model/limits";
import { hasTurn, yieldToEventLoop } from "../../model/turns";
import { splitLists } from "../edf/annotations";
import { type Header, parseDecimal, readHeader } from "../edf/header";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import { cleanLabel, cleanPrefilter, put, recode, removePatient, untilZero } from "./fields";
import { copyRange, type Plan, readRange, type Task } from "./plan";
import type { Redactor } from "./redactor";

const BLOCK = 256;
const SPACE = 32;
/** An onset and, after the byte 21, a duration. */
const TIMING = /^\s*[+-]?[\d.,]+(e[+-]?\d\d?)?(\p{Cc}[\d.,e+-]*)?$/iu;
/** Where a signal's ranges stand, and what takes the place of one that is no number. */
const RANGES = [
  [104, "-1"],
  [112, "1"],
  [120, "-32768"],
  [128, "32767"],
] as const;

function cleanFixed(fixed: Buffer, header: Header, redactor: Redactor): void {
  const field = (at: number, width: number): Buffer => fixed.subarray(at, at + width);
  removePatient(field(8, 80), redactor);
  redactor.remove(
    "recording",
    decodeText(field(88, 80)).replace(/^Startdate (X|\d\d-\w{3}-\d{4})/i, ""),
    "text",
  );
  const reserved = decodeText(field(192, 44));
  const kind = /^([EB]DF\+[CD]|24BIT)/i.exec(reserved)?.[0] ?? "";
  redactor.remove("reserved", reserved.slice(kind.length), "text");

  const start = header.start && new Date(redactor.shiftWithin(header.start.getTime(), "EDF", 1985));
  // As "Tue, 01 Jan 1985 22:30:00 GMT".
  const [, day, month, year, time] = (start ?? new Date("1985-01-01")).toUTCString().split(" ");
  const monthNumber = String((start?.getUTCMonth() ?? 0) + 1).padStart(2, "0");
  const date = start && redactor.daysBack !== undefined ? `${day}-${month.toUpperCase()}-${year}` : "X";
  // Emotiv writes a date for the version.
  put(field(1, 7), header.width === 2 ? "" : "BIOSEMI", SPACE);
  if (header.width === 2) fixed.write("0");
  put(field(8, 80), "X X X X", SPACE);
  put(field(88, 80), `Startdate ${date} X X X`, SPACE);
  put(field(168, 16), `${day}.${monthNumber}.${year.slice(2)}${time.replaceAll(":", ".")}`, SPACE);
  put(field(184, 8), String(header.dataStart), SPACE);
  put(field(192, 44), kind, SPACE);
  put(field(236, 8), String(header.records), SPACE);
  for (const number of [field(244, 8), field(252, 4)]) put(number, untilZero(number), SPACE);
}

/** `extra` samples are added to the first annotation signal. */
function cleanSignals(bytes: Buffer, redactor: Redactor, extra: number): void {
  const total = bytes.length / BLOCK;
  for (let i = 0, added = extra; i < total; i++) {
    const field = (at: number, width: number): Buffer =>
      bytes.subarray(at * total + i * width, at * total + (i + 1) * width);
    const text = (at: number, width: number): string => untilZero(field(at, width)).toString("latin1").trim();
    let samples = parseDecimal(text(216, 8));
    if (/^[EB]DF Annotations$/i.test(text(0, 16))) {
      put(field(0, 16), text(0, 16), SPACE);
      if (samples > 0) [samples, added] = [samples + added, 0];
    } else cleanLabel(field(0, 16), redactor, SPACE);
    put(field(216, 8), String(samples), SPACE);
    cleanLabel(field(96, 8), redactor, SPACE);
    for (const [at, usual] of RANGES)
      put(field(at, 8), Number.isNaN(parseDecimal(text(at, 8))) ? usual : text(at, 8), SPACE);
    cleanPrefilter(field(136, 80), redactor, SPACE);
    redactor.remove("transducer", field(16, 80));
    redactor.remove("reserved", field(224, 32));
    field(16, 80).fill(SPACE);
    field(224, 32).fill(SPACE);
  }
}

/** EDF+ ties a text to a channel as "text@@label". */
function cleanText(text: string, labels: ReadonlySet<string>, redactor: Redactor): string {
  const at = text.lastIndexOf("@@");
  const label = at < 0 ? undefined : text.slice(at + 2).trim();
  const isLinked = label !== undefined && labels.has(label);
  const result = redactor
    .annotation(isLinked ? text.slice(0, at) : text)
    .replace(/\p{Cc}/gu, (control) => ("\0\x14\x15".includes(control) ? " " : control));
  return isLinked && result ? `${result}@@${redactor.label(label)}` : result;
}

/** The lists of one annotation signal in one record, without the zeros that end them. */
function cleanSlot(slot: Buffer, labels: ReadonlySet<string>, redactor: Redactor): Buffer {
  const cleanList = ([timing, ...texts]: string[], i: number, all: string[][]): string => {
    if (!TIMING.test(timing)) {
      redactor.remove("annotations without a time", timing + texts.join(""));
      return "";
    }
    const kept = texts.map((text) => cleanText(text, labels, redactor)).filter((text) => text !== "");
    // An empty first text makes the list the record's time stamp.
    if (texts[0] === "" && (texts.length > 1 || i + 1 < all.length)) kept.unshift("");
    return kept.length > 0 ? `${[timing, ...kept].join("\x14")}\x14` : "";
  };
  const lists = (slot.toString("latin1").match(/[^\0]+/g) ?? []).map((list) =>
    recode(Buffer.from(list, "latin1"), (text) => {
      const cleaned = splitLists(text).map(cleanList).join("");
      return text.endsWith("\x14") || cleaned.endsWith("\x14\x14") ? cleaned : cleaned.slice(0, -1);
    }).toString("latin1"),
  );
  return Buffer.from(lists.filter((list) => list !== "").join("\0"), "latin1");
}

export async function anonymizeEdf(file: FileBytes, task: Task): Promise<Plan> {
  const { redactor } = task;
  const header = await readHeader(file, task, redactor.warnings);
  const { dataStart, recordBytes, width, annotationSlots } = header;
  const end = dataStart + header.records * recordBytes;
  const head = await readRange(file, 0, dataStart, task);
  cleanFixed(head.subarray(0, BLOCK), header, redactor);
  if (end < file.size) redactor.removed.add("bytes after the last record");
  if (annotationSlots.length > 0)
    checkLimit("maxBytes", recordBytes, `${file.name}: the size of a record`, task.limits);
  const labels = new Set(header.signals.map(({ label }) => label));
  const slotsAt = (batch: Buffer, record: number): Buffer[] =>
    annotationSlots.map(({ at, samples }) => batch.subarray(record + at, record + at + samples * width));
  const batches = (): AsyncGenerator<Buffer> =>
    copyRange(file, dataStart, end, task, annotationSlots.length > 0 ? recordBytes : 1);

  /** What each signal holds of a record's lists. Those that outgrow a later signal move to the first. */
  const contentsOf = (slots: readonly Buffer[]): Buffer[] => {
    const contents = slots.map((slot) => cleanSlot(slot, labels, redactor));
    for (let s = 1; s < slots.length; s++) {
      if (contents[s].length <= slots[s].length) continue;
      contents[0] = Buffer.concat([contents[0], Buffer.alloc(1), contents[s]]);
      contents[s] = Buffer.alloc(0);
    }
    return contents;
  };

  // Blanking only shortens a text. A caller's function may lengthen it, and the header must say by how much.
  let extra = 0;
  if (typeof redactor.rule === "function" && annotationSlots.length > 0) {
    for await (const batch of batches()) {
      for (let record = 0; record < batch.length; record += recordBytes) {
        const slots = slotsAt(batch, record);
        extra = Math.max(extra, Math.ceil((contentsOf(slots)[0].length + 1 - slots[0].length) / width));
        if (!hasTurn()) await yieldToEventLoop(task.signal);
      }
    }
  }
  cleanSignals(head.subarray(BLOCK), redactor, extra);

  async function* pieces(): AsyncGenerator<Uint8Array> {
    yield head;
    if (annotationSlots.length === 0) return yield* batches();
    for await (const batch of batches()) {
      let done = 0;
      for (let record = 0; record < batch.length; record += recordBytes) {
        const slots = slotsAt(batch, record);
        const contents = contentsOf(slots);
        for (const [s, slot] of slots.entries()) put(slot, contents[s], 0);
        if (!hasTurn()) await yieldToEventLoop(task.signal);
        if (extra === 0) continue;
        const added = Buffer.alloc(extra * width);
        put(added, contents[0].subarray(slots[0].length), 0);
        const after = record + annotationSlots[0].at + slots[0].length;
        yield* [batch.subarray(done, after), added];
        done = after;
      }
      yield batch.subarray(done);
    }
  }
  return { write: () => [pieces()] };
}
