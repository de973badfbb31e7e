// A .LOG file lists blocks of entries. Block i + 22 goes on with the text of block i, and adds the fraction of a second.

import { ExgError } from "../../model/errors";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { checkAnnotationCount, mapInTurns } from "../shared/annotations";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { LIST_COUNT_AT, LIST_ENTRY_BYTES, type Waveforms } from "./blocks";
import { hasSignature } from "./format";
import { chooseEncoding } from "./text";

const ENTRY_BYTES = 45;
const TEXT_BYTES = 20;
const SECOND_LIST = 22;
const LINE_END = Buffer.from("\n");

interface Entry {
  /** Recorded seconds, without the pauses. NaN if unreadable. */
  elapsed: number;
  text: Buffer;
}

function readBlock(file: FileBytes, index: number): Buffer[] {
  const at = file.peek(LIST_COUNT_AT + 1 + LIST_ENTRY_BYTES * index, 4).readUInt32LE(0);
  if (at === 0) return [];
  const length = file.peek(at + 0x12, 1)[0];
  const bytes = Buffer.from(file.peek(at + 0x14, length * ENTRY_BYTES));
  return Array.from({ length }, (_, i) => bytes.subarray(i * ENTRY_BYTES, (i + 1) * ENTRY_BYTES));
}

function textOf(entry: Buffer): Buffer {
  const end = entry.indexOf(0);
  return entry.subarray(0, end < 0 ? TEXT_BYTES : Math.min(end, TEXT_BYTES));
}

function parseEntry(entry: Buffer, more: Buffer | undefined): Entry {
  const time = /^(\d\d)(\d\d)(\d\d)$/.exec(entry.toString("latin1", 20, 26));
  const seconds = time ? 3600 * Number(time[1]) + 60 * Number(time[2]) + Number(time[3]) : Number.NaN;
  if (!more) return { elapsed: seconds, text: textOf(entry) };
  const micro = more.toString("latin1", 24, 30);
  return {
    elapsed: seconds + (/^\d{6}$/.test(micro) ? Number(micro) / 1e6 : 0),
    text: Buffer.concat([textOf(entry), textOf(more)]),
  };
}

/** What `read` gives, or undefined if it runs past the file's end. */
function unlessCut<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ExgError && error.code === "EXG_FORMAT") return undefined;
    throw error;
  }
}

function onsetOf(elapsed: number, { blocks, sfreq }: Waveforms): number {
  let [recorded, skipped] = [0, 0];
  for (const { frames, column } of blocks) {
    if (elapsed < recorded / sfreq) break;
    skipped = column - recorded;
    recorded += frames;
  }
  return elapsed + skipped / sfreq;
}

export async function readLog(
  file: FileBytes,
  waveforms: Waveforms,
  { limits, signal, encoding: given }: OpenContext,
  warnings: Warning[],
): Promise<Annotation[]> {
  const isLog = file.size > LIST_COUNT_AT && hasSignature(file.peek(0, 16));
  const length = isLog ? file.peek(LIST_COUNT_AT, 1)[0] : 0;
  let isWhole = isLog;
  const entries: Entry[] = [];
  for (let i = 0; i < length; i++) {
    const block = unlessCut(() => readBlock(file, i));
    const more = length < SECOND_LIST ? unlessCut(() => readBlock(file, i + SECOND_LIST)) : [];
    const parsed = (block ?? []).map((entry, k) =>
      parseEntry(entry, more?.length === block?.length ? more?.[k] : undefined),
    );
    const timed = parsed.filter(({ elapsed }) => elapsed >= 0);
    if (!block || !more || timed.length < parsed.length) isWhole = false;
    entries.push(...timed);
    checkAnnotationCount(file.name, entries.length, limits);
    await yieldToEventLoop(signal);
  }
  if (!isWhole) {
    const message = `${show(file.name)} is cut short or damaged; ${count(entries.length)} annotations were read.`;
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  const all = Buffer.concat(entries.flatMap(({ text }) => [text, LINE_END]));
  const encoding = chooseEncoding(file.name, all, given, warnings);
  const decoder = encoding === "windows-1252" ? { decode: decodeText } : new TextDecoder(encoding);
  return mapInTurns(
    entries,
    ({ elapsed, text }) => ({
      onset: onsetOf(elapsed, waveforms),
      duration: 0,
      description: decoder.decode(text),
    }),
    signal,
  );
}
