// The layout is that of Kemp et al. (1992) and Kemp and Olivan (2003); see edfplus.info/specs.

import { checkLimit } from "../../model/limits";
import { count, show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { parseStart } from "./start";

/** The fixed part of the header, and each signal's share of the rest. */
const BLOCK_BYTES = 256;
const BDF_MARK = 0xff;

/** A signal's place in every record. */
export interface Slot {
  /** Bytes from the record's start. */
  at: number;
  samples: number;
}

export interface Signal extends Slot {
  label: string;
  unit: string;
  physical: [number, number];
  digital: [number, number];
  prefilter: string;
}

export interface Header {
  /** Bytes in a sample: 2 for EDF, 3 for BDF. */
  width: number;
  isDiscontinuous: boolean;
  /** The whole second in which the recording starts. */
  start: Date | null;
  dataStart: number;
  /** The whole records that are present. */
  records: number;
  recordBytes: number;
  recordSeconds: number;
  signals: Signal[];
  annotationSlots: Slot[];
}

function textAt(bytes: Buffer, at: number, width: number): string {
  const field = bytes.subarray(at, at + width);
  const end = field.indexOf(0);
  return decodeText(end < 0 ? field : field.subarray(0, end)).trim();
}

/** NaN unless the text is a decimal number, with a point or a comma. */
export function parseDecimal(text: string): number {
  return /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d\d?)?$/i.test(text)
    ? Number(text.replace(",", "."))
    : Number.NaN;
}

function numberIn(file: FileBytes, text: string, what: string): number {
  const value = parseDecimal(text);
  if (Number.isNaN(value))
    throw file.error(`the header is damaged: ${what} must be a number; got ${show(text)}.`);
  return value;
}

function countIn(file: FileBytes, text: string, what: string): number {
  const value = parseDecimal(text);
  if (Number.isInteger(value) && value >= 0 && value < 1e8) return value;
  throw file.error(`the header is damaged: ${what} must be a whole number, 0 or more; got ${show(text)}.`);
}

/** Emotiv's software writes a date for the version. The header's size, which follows from its signals, then shows EDF. */
function hasOddVersion(head: Buffer): boolean {
  const signals = parseDecimal(textAt(head, 252, 4));
  const isSized = signals > 0 && parseDecimal(textAt(head, 184, 8)) === (signals + 1) * BLOCK_BYTES;
  return isSized && /^[\d ./-]*$/.test(textAt(head, 0, 8));
}

export function isEdf(head: Buffer): boolean {
  return (textAt(head, 0, 8) === "0" && parseDecimal(textAt(head, 252, 4)) >= 0) || hasOddVersion(head);
}

export function isBdf(head: Buffer): boolean {
  return head[0] === BDF_MARK && textAt(head, 1, 7) === "BIOSEMI";
}

/** Samples a second. In whole tenths of microseconds, since 3 / 0.1 is not 30 in float64. */
export function rateOf(samples: number, { recordSeconds }: Header): number {
  const ticks = Math.round(recordSeconds * 1e7);
  return ticks / 1e7 === recordSeconds ? (samples * 1e7) / ticks : samples / recordSeconds;
}

type Signals = Pick<Header, "signals" | "annotationSlots" | "recordBytes">;

async function readSignals(
  file: FileBytes,
  total: number,
  width: number,
  context: OpenContext,
  warnings: Warning[],
): Promise<Signals> {
  const bytes = file.peek(BLOCK_BYTES, total * BLOCK_BYTES);
  const found: Signals = { signals: [], annotationSlots: [], recordBytes: 0 };
  for (let i = 0; i < total; i++) {
    if (i % 256 === 255) await yieldToEventLoop(context.signal);
    const text = (before: number, size: number): string => textAt(bytes, before * total + i * size, size);
    const label = text(0, 16);
    const number = (before: number, what: string): number =>
      numberIn(file, text(before, 8), `the ${what} of ${show(label)}`);
    const samples = countIn(file, text(216, 8), `the samples in a record of ${show(label)}`);
    const slot = { at: found.recordBytes, samples };
    found.recordBytes += samples * width;
    if (samples === 0) {
      warnings.push({ code: "EMPTY_CHANNEL", message: `${show(label)} has no samples and was left out.` });
    } else if (/^[EB]DF Annotations$/i.test(label)) {
      found.annotationSlots.push(slot);
    } else {
      found.signals.push({
        ...slot,
        label,
        unit: text(96, 8),
        physical: [number(104, "physical minimum"), number(112, "physical maximum")],
        digital: [number(120, "digital minimum"), number(128, "digital maximum")],
        prefilter: text(136, 80),
      });
    }
  }
  if (found.recordBytes === 0) throw file.error("the header lists no signal with samples.");
  return found;
}

export async function readHeader(
  file: FileBytes,
  context: OpenContext,
  warnings: Warning[],
): Promise<Header> {
  const fixed = Buffer.from(file.peek(0, BLOCK_BYTES));
  const text = (at: number, size: number): string => textAt(fixed, at, size);
  if (fixed[0] !== BDF_MARK && parseDecimal(text(0, 8)) !== 0) {
    const version = show(text(0, 8));
    if (!hasOddVersion(fixed))
      throw file.error(`not an EDF or BDF file: expected "0" or "BIOSEMI" at its start; got ${version}.`);
    const message = `The header's version is ${version}, not "0". The rest of it is EDF's, and was read so.`;
    warnings.push({ code: "VERSION_ASSUMED", message });
  }
  const width = fixed[0] === BDF_MARK ? 3 : 2;
  const total = countIn(file, text(252, 4), "the number of signals");
  const dataStart = (total + 1) * BLOCK_BYTES;
  checkLimit("maxHeaderBytes", dataStart, `${file.name}: the size of the header`, context.limits);
  const found = await readSignals(file, total, width, context, warnings);

  const records = Math.floor((file.size - dataStart) / found.recordBytes);
  const spare = file.size - dataStart - records * found.recordBytes;
  const isComplete = parseDecimal(text(236, 8)) === records && spare === 0;
  // Only the file's size can then vouch for where the samples begin.
  if (parseDecimal(text(184, 8)) !== dataStart && !isComplete) {
    throw file.error(
      `the header is damaged: ${total} signals take ${dataStart} bytes, but its size is given as ${show(text(184, 8))}.`,
    );
  }
  if (!isComplete) {
    const rest = spare > 0 ? ` The last ${count(spare)} bytes, part of a record, were left out.` : "";
    const message = `The header gives ${show(text(236, 8))} records; the file holds ${count(records)}.${rest}`;
    warnings.push({ code: "RECORD_COUNT", message });
  }

  const seconds = numberIn(file, text(244, 8), "the record duration");
  if (seconds < 0) throw file.error(`the header is damaged: the record duration is negative, ${seconds} s.`);
  // EDF+ gives records of events no duration. ResMed adds a checksum to each, which is no signal in time.
  const isOfEvents =
    seconds === 0 && found.annotationSlots.length > 0 && found.signals.every(({ samples }) => samples === 1);
  if (isOfEvents && found.signals.length > 0) {
    const message = `The records hold annotations and last 0 s, so these signals have no rate and were left out: ${showList(found.signals.map(({ label }) => label))}.`;
    warnings.push({ code: "EMPTY_CHANNEL", message });
    found.signals = [];
  } else if (seconds === 0 && found.signals.length > 0) {
    const message = "The record duration is 0; 1 s was assumed, so the rates may be wrong.";
    warnings.push({ code: "SFREQ_ASSUMED", message });
  }
  return {
    ...found,
    width,
    isDiscontinuous: /^[EB]DF\+D/i.test(text(192, 44)),
    start: parseStart({ recording: text(88, 80), date: text(168, 8), time: text(176, 8) }, warnings),
    dataStart,
    records,
    recordSeconds: seconds || 1,
  };
}
