// An annotation signal holds lists: onset [0x15 duration] 0x14, texts that each end in 0x14, then NUL.
// The first list of a record has an empty first text, and gives the record's own time.

import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { allocateArray } from "../shared/allocate";
import { ANNOTATION_BYTES } from "../shared/annotations";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { type Header, parseDecimal } from "./header";

const SEPARATOR = 0x14;
const DURATION_MARK = 0x15;
const [PLUS, COMMA, MINUS, POINT, ZERO] = Buffer.from("+,-.0");
/** Reading through a record this small costs less than a system call for it. */
const SMALL_RECORD_BYTES = 8192;
const BATCH_BYTES = 2 ** 18;

export interface Scan {
  /** Each scanned record's time in seconds after the header's start; NaN if it has none. */
  stamps: Float64Array;
  /** The most decimal places in any stamp. */
  decimals: number;
  /** Onsets are on the clock of the stamps. */
  annotations: Annotation[];
}

class Scanner implements Scan {
  decimals = 0;
  readonly annotations: Annotation[] = [];
  damaged = 0;
  size = 0;

  constructor(readonly stamps: Float64Array) {}

  /** Notes the stamp at `from`, and returns where lists with text may begin. Makes no string: most records hold nothing else. */
  stamp(record: number, bytes: Buffer, from: number, to: number): number {
    let digits = 0;
    let point = -1;
    let at = from + 1;
    for (; at < to; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) digits = 10 * digits + digit;
      else if (point < 0 && (bytes[at] === POINT || bytes[at] === COMMA)) point = at;
      else break;
    }
    const end = at;
    // Some writers give the stamp a duration, which says nothing new.
    if (bytes[at] === DURATION_MARK) while (at < to && bytes[at] !== SEPARATOR && bytes[at] !== 0) at++;
    const isSigned = bytes[from] === PLUS || bytes[from] === MINUS;
    const isClosed = at + 1 < to && bytes[at] === SEPARATOR && bytes[at + 1] === SEPARATOR;
    if (!isSigned || !isClosed || end === from + 1 || !Number.isFinite(digits)) return from;
    const decimals = point < 0 ? 0 : end - point - 1;
    this.stamps[record] = (bytes[from] === MINUS ? -digits : digits) / 10 ** decimals;
    this.decimals = Math.max(this.decimals, decimals);
    return at + 2 === to || bytes[at + 2] === 0 ? at + 2 : from;
  }

  /** Takes the list from `from` to the next NUL, and returns its end. */
  list(bytes: Buffer, from: number, to: number, check: (size: number) => void): number {
    const length = bytes.subarray(from, to).indexOf(0);
    const end = length < 0 ? to : from + length;
    check(this.size + end - from);
    for (const list of splitLists(decodeText(bytes.subarray(from, end)))) this.#add(list, check);
    return end;
  }

  #add([timing, ...texts]: string[], check: (size: number) => void): void {
    const [onset, duration = 0] = timing
      .split("\x15")
      .map((part, i) => (i && !part ? 0 : parseDecimal(part)));
    if (!Number.isFinite(onset + duration) || duration < 0 || texts.length === 0) {
      if (timing.trim() || texts.length > 0) this.damaged++;
      return;
    }
    for (const description of texts) {
      if (!description) continue;
      this.size += description.length + ANNOTATION_BYTES;
      check(this.size);
      this.annotations.push({ onset, duration, description });
    }
  }
}

/** The lists in the text before a NUL, each as its time and its texts. */
export function splitLists(text: string): string[][] {
  const fields = text.split("\x14");
  // Nihon Kohden writes no NUL after the stamp, nor between the lists that follow it.
  const runsOn = fields[1] === "" && startsList(fields, 2);
  const lists: string[][] = [];
  let first = 0;
  for (let i = 2; i < fields.length; i++) {
    if (i < first + 2 || !(runsOn || fields[i].includes("\x15")) || !startsList(fields, i)) continue;
    lists.push(fields.slice(first, i));
    first = i;
  }
  lists.push(fields.slice(first));
  return lists;
}

/** Whether a field is a time with a text after it. A number that ends its list is a text. */
function startsList(fields: readonly string[], i: number): boolean {
  if (i + 2 >= fields.length && !fields[i + 1]) return false;
  const [onset] = fields[i].split("\x15", 1);
  return /^[+-]\d/.test(onset) && Number.isFinite(parseDecimal(onset));
}

/** Reads what is needed of the annotation signals: for a continuous file without annotations, one stamp. */
export async function scanRecords(
  file: FileBytes,
  { annotationSlots, isDiscontinuous, dataStart, recordBytes, width, ...header }: Header,
  { annotations: wantsTexts, limits, signal }: OpenContext,
  warnings: Warning[],
): Promise<Scan> {
  const slots = wantsTexts ? annotationSlots : annotationSlots.slice(0, 1);
  const last = slots.at(-1);
  if (!last) return new Scanner(new Float64Array(0));
  const records = wantsTexts || isDiscontinuous ? header.records : Math.min(header.records, 1);
  const scanner = new Scanner(allocateArray(file, Float64Array, records, limits).fill(Number.NaN));
  const what = `${file.name}: the size of the annotations`;
  const check = (size: number): void => checkLimit("maxHeaderBytes", size, what, limits);
  const begin = slots[0].at;
  const span = last.at + last.samples * width - begin;
  check(span);
  const { remote } = file;
  const position = dataStart + begin;
  if (remote)
    await remote.fetchPieces({ position, stride: recordBytes, count: records, width: span }, signal);
  const isPatchy = remote && remote.heldUpTo(position) < position + (records - 1) * recordBytes + span;
  const batch = recordBytes > SMALL_RECORD_BYTES || isPatchy ? 1 : Math.floor(BATCH_BYTES / recordBytes);

  let work = 0;
  for (let first = 0; first < records; first += batch) {
    const stop = Math.min(first + batch, records);
    const base = file.seek(position + first * recordBytes, (stop - first - 1) * recordBytes + span);
    const bytes = file.window;
    for (let record = first; record < stop; record++) {
      for (let s = 0; s < slots.length; s++) {
        let at = base + (record - first) * recordBytes + slots[s].at - begin;
        const to = at + slots[s].samples * width;
        if (s === 0) at = scanner.stamp(record, bytes, at, to);
        while (wantsTexts && at < to) {
          at = skipZeros(bytes, at, to);
          if (at === to) break;
          at = scanner.list(bytes, at, to, check);
          if (++work % 64 === 0) await yieldToEventLoop(signal);
        }
      }
      if (++work % 64 === 0) await yieldToEventLoop(signal);
    }
  }
  if (scanner.damaged > 0) {
    const message = `Annotations without a readable time were left out: ${count(scanner.damaged)}.`;
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  return scanner;
}

function skipZeros(bytes: Buffer, from: number, to: number): number {
  let at = from;
  while (at < to && bytes[at] === 0) at++;
  return at;
}
