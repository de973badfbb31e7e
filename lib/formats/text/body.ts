// The rows of a table: checked and indexed once on opening, and parsed by window. See native/jobs/text_jobs.cc.

import { isUtf8 } from "node:buffer";
import { checkLimit } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import type { DecodeTarget } from "../../native/decode";
import { runJob } from "../../native/jobs";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { isNumber } from "./cells";
import type { Column } from "./columns";
import type { Draft, Export } from "./dialects/dialect";
import { type Coding, firstLines, type Line } from "./head";
import type { Layout } from "./layout";
import type { Timeline } from "./rate";

const BLOCK_BYTES = 2 ** 18;
const BLOCK_ROWS = 2 ** 15;
/** Enough for the settings between two stretches of samples. */
const INTERLUDE_BYTES = 2 ** 16;
const BLOCK_NOTES = 512;
export const LONGEST_ROW_BYTES = 2 ** 22;
/** What a marker costs in memory besides its text. */
const MARK_BYTES = 64;
const ROLE = { ignored: 0, number: 1, marker: 2, time: 3, clock: 4, optional: 5, noted: 6 };
/** `unended` is added if the row is the last and has no line end. */
const FAULT = { notNumber: 1, tooFew: 2, tooMany: 3, badQuote: 4, unended: 8 };

export interface Table {
  file: FileBytes;
  coding: Coding;
  layout: Layout;
  decimal: string;
  columns: Column[];
  /** Whether a row without signals is an event between samples. */
  hasEventRows: boolean;
  /** Whether the point or comma that is not `decimal` is known to part thousands. */
  isGrouped: boolean;
  timeline?: Timeline;
  /** What a dialect made of the head. */
  known?: Export;
  readMarks?: Draft["readMarks"];
}

/** Text in a marker column, the same over `rows` rows. */
export interface Mark {
  row: number;
  rows: number;
  column: number;
  text: string;
}

export interface Body {
  rows: number;
  /** The first byte, the end and the first row of each block. */
  blocks: [number, number, number][];
  /** The count of numbers in each column. */
  filled: Float64Array;
  marks: Mark[];
  /** The rows before which the recording was paused. */
  pauses: number[];
  /** The first marker whose encoding had to be guessed. */
  guessedText?: string;
}

export const isChannel = ({ type }: Column): boolean => !["time", "clock", "index", "text"].includes(type);

function tableArgs({
  file,
  coding,
  layout,
  decimal,
  columns,
  hasEventRows,
  isGrouped,
  timeline,
}: Table): NativeArgs {
  const roleOf = (column: Column): number => {
    if (column === timeline?.column) return column.type === "clock" ? ROLE.clock : ROLE.time;
    if (column.isNoted) return ROLE.noted;
    if (!isChannel(column)) return column.isChecked ? ROLE.optional : ROLE.ignored;
    if (column.type === "stim") return ROLE.marker;
    return column.isOptional ? ROLE.optional : ROLE.number;
  };
  return {
    ...(typeof file.whole === "string" ? { path: file.whole } : { bytes: file.whole }),
    roles: Int32Array.from(columns, roleOf),
    heading: layout.heading?.text ?? "",
    delimiter: layout.delimiter.charCodeAt(0),
    decimal: decimal.charCodeAt(0),
    unitBytes: coding.unitBytes,
    isBigEndian: Number(coding.isBigEndian),
    hasEventRows: Number(hasEventRows),
    isGrouped: Number(isGrouped),
  };
}

function describeFault(
  { columns, layout, decimal }: Table,
  fault: number,
  column: number,
  text: string,
): string {
  const separator = layout.delimiter === "\t" ? "tabs" : show(layout.delimiter);
  const expected = `expected ${count(layout.heading?.cells.length ?? columns.length)} cells separated by ${separator}`;
  if (fault === FAULT.badQuote)
    return "has a quote that doesn't close at the end of its cell. Close or remove it.";
  if (fault === FAULT.tooFew)
    return `has only ${count(column)}, ${show(text)}; ${expected}. Complete or remove it.`;
  if (fault === FAULT.tooMany)
    return `has ${show(text)} past the last column; ${expected}. Give every column a heading, or pass delimiter.`;
  if (columns[column].type === "clock")
    return `has ${show(text)} in column ${show(columns[column].name)}; expected a time. Correct or remove the row.`;
  if (columns[column].type === "time")
    return `has ${show(text)} in column ${show(columns[column].name)}; expected a time, as a number such as 12${decimal}5. Correct the cell, or empty it.`;
  return (
    `has ${show(text)} in column ${show(columns[column].name)}; expected a number such as -1234${decimal}5. ` +
    "Correct the cell, or empty it for NaN."
  );
}

/** The lines from byte `from` on, which is the start of line `number`. */
function linesAt({ file, coding }: Table, from: number, number: number): Line[] {
  const bytes = file.peek(from, Math.min(INTERLUDE_BYTES, file.size - from));
  const lines = firstLines(bytes, { ...coding, skip: 0 }, from + bytes.length === file.size) ?? [];
  return lines.map((line) => ({
    ...line,
    number: number + line.number - 1,
    byteOffset: from + line.byteOffset,
  }));
}

export async function scanBody(table: Table, context: OpenContext, warnings: Warning[]): Promise<Body> {
  const { file, coding, columns, layout } = table;
  const { limits, signal } = context;
  const body: Body = { rows: 0, blocks: [], filled: new Float64Array(columns.length), marks: [], pauses: [] };
  const times = new Float64Array(BLOCK_ROWS);
  // A note is its row, its count of rows, its column, and the position and length of its text.
  const notes = new Float64Array(5 * (BLOCK_NOTES + columns.length));
  const result = new Float64Array(8);
  const args = { ...tableArgs(table), times, notes, result, filled: body.filled };
  const textAt = (at: number, bytes: number): string => coding.decode(file.peek(at, bytes));
  const lastMarks = new Map<number, Mark>();
  const withText = new Set<number>();
  const size = file.size - (file.size % coding.unitBytes);
  let { byteOffset: from, number: line } = layout.rows[0];
  let [blockBytes, markBytes] = [BLOCK_BYTES, 0];
  while (from < size) {
    const to = Math.min(from + blockBytes, size);
    await runJob("scanText", { ...args, from, to, isLast: Number(to === size) }, { signal }, to - from);
    const [end, rows, lines, noted, fault, column, at, bytes] = result;
    for (let i = 0; i < 5 * noted; i += 5) {
      const text = textAt(notes[i + 3], notes[i + 4]).replaceAll('""', '"');
      const isGuess = coding.unitBytes === 1 && !context.encoding && /[^ -~]/.test(text);
      if (isGuess && !isUtf8(file.peek(notes[i + 3], notes[i + 4]))) body.guessedText ??= text;
      const mark = { row: body.rows + notes[i], rows: notes[i + 1], column: notes[i + 2], text };
      if (columns[mark.column].isNoted && !isNumber(text)) withText.add(mark.column);
      const last = lastMarks.get(mark.column);
      if (last?.text === text && last.rows > 0 && last.row + last.rows === mark.row) last.rows += mark.rows;
      else {
        lastMarks.set(mark.column, mark);
        if (context.annotations) body.marks.push(mark);
        markBytes += context.annotations ? MARK_BYTES + text.length : 0;
      }
    }
    checkLimit("maxHeaderBytes", markBytes, `${file.name}: the size of the markers`, limits);
    table.timeline?.add(times.subarray(0, rows), body.rows);
    if (rows > 0) body.blocks.push([from, end, body.rows]);
    body.rows += rows;
    line += lines;
    checkLimit("maxSamples", body.rows, `${file.name}: the number of samples so far`, limits);
    const next = fault ? table.known?.resume?.(linesAt(table, end, line)) : undefined;
    if (next === "end") break;
    if (next) {
      if (body.rows > (body.pauses.at(-1) ?? 0)) body.pauses.push(body.rows);
      ({ byteOffset: from, number: line } = next);
      await yieldToEventLoop(signal);
      continue;
    }
    if (fault) {
      const text = textAt(at, Math.min(bytes, 400));
      const isCut = fault === FAULT.unended + FAULT.tooFew && body.rows > 0;
      if (!isCut)
        throw file.error(`line ${count(line)} ${describeFault(table, fault % FAULT.unended, column, text)}`);
      const message = `The last line, ${count(line)}, is cut short and was left out: ${show(text)}.`;
      warnings.push({ code: "LAST_ROW_CUT", message });
      break;
    }
    if (end === from && blockBytes >= LONGEST_ROW_BYTES)
      throw file.error(
        `line ${count(line)} doesn't end within ${count(blockBytes)} bytes. Look for an open quote.`,
      );
    blockBytes = end === from ? 4 * blockBytes : BLOCK_BYTES;
    from = end;
    await yieldToEventLoop(signal);
  }
  // The count of a marker column with text is negative if it has no number, which tells it from an empty one.
  for (const column of lastMarks.keys()) body.filled[column] ||= -1;
  for (const column of withText) body.filled[column] = -1;
  file.checkUnchanged();
  return body;
}

/** Fills `target` with the columns `picks`, from sample `start` on. A value of pick r lasts `holds[r]` samples. */
export function readRows(
  table: Table,
  { blocks, filled }: Body,
  { picks, holds, start }: { picks: number[]; holds: number[]; start: number },
  { out, times, gain, offset }: DecodeTarget,
  call: CallOptions,
): Promise<void> {
  const counts = Float64Array.from(picks, (c) => filled[c]);
  const spans = holds.map((hold, r) =>
    hold === 1
      ? [start, start + times]
      : [Math.min(Math.floor(start / hold), counts[r]) - 1, (start + times) / hold + 1],
  );
  const needed = blocks.filter(([, , row], b) =>
    spans.some(([first, end]) => row < end && !(blocks[b + 1]?.[2] <= first)),
  );
  const bytes = needed.reduce((sum, [from, to]) => sum + to - from, 0);
  const window = { picks: Int32Array.from(picks), blocks: Float64Array.from(needed.flat()), start };
  const rows = { out, times, gain, offset, holds: Float64Array.from(holds), counts };
  return runJob("parseText", { ...tableArgs(table), ...window, ...rows }, call, bytes);
}
