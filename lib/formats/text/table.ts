// From a file's first lines to the description of its table.

import { isUtf8 } from "node:buffer";
import { checkLimit } from "../../model/limits";
import { count, show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { LONGEST_ROW_BYTES, type Table } from "./body";
import { isNumber } from "./cells";
import { type Column, describeColumns } from "./columns";
import type { Dialect } from "./dialects/dialect";
import { dialectOf, ownLines } from "./format";
import { type Coding, findCoding, firstLines, LONG_SAMPLE } from "./head";
import { findDecimal, findLayout, groupedDecimal } from "./layout";
import { Timeline } from "./rate";

const HEAD_BYTES = 2 ** 16;

export function encodingAssumed(texts: readonly string[]): Warning {
  const message = `Text that is not UTF-8 was read as Windows-1252: ${showList(texts)}. Pass encoding if that is wrong.`;
  return { code: "ENCODING_ASSUMED", message };
}

function timelineOf(columns: readonly Column[]): Timeline | undefined {
  const timelines = columns
    .filter(({ type }) => type === "time" || type === "clock")
    .map((c) => new Timeline(c));
  return timelines.find(({ column, scale }) => column.type === "time" && scale !== undefined) ?? timelines[0];
}

function readExport(
  file: FileBytes,
  dialect: Dialect,
  coding: Coding,
  context: OpenContext,
  warnings: Warning[],
): Table | undefined {
  const head = file.peek(0, Math.min(4 * HEAD_BYTES, file.size));
  const lines = ownLines(firstLines(head, coding, head.length === file.size, LONG_SAMPLE) ?? []);
  const known = dialectOf(lines) === dialect ? dialect.read?.(file, lines, warnings) : undefined;
  if (!known) return undefined;
  const { layout, columns } = known;
  checkLimit("maxChannels", columns.length / 2, `${file.name}: half the column count`, context.limits);
  const isLegacy = coding.unitBytes === 1 && !isUtf8(head.subarray(0, layout.rows[0].byteOffset));
  const guessed = columns.map(({ name }) => name).filter((name) => /[^ -~]/.test(name));
  if (isLegacy && !context.encoding && guessed.length > 0) warnings.push(encodingAssumed(guessed));
  // These programs don't group thousands, so a comma in a number is its decimal symbol.
  const hasCommas = layout.rows.some(({ cells }) =>
    cells.some((cell) => cell.includes(",") && isNumber(cell)),
  );
  const hasPoints = layout.rows.some(({ text }) => /\d\.\d/.test(text));
  const isComma = hasCommas || (layout.delimiter === ";" && !hasPoints);
  const grouped = groupedDecimal(layout);
  const decimal = known.decimal ?? grouped ?? (isComma ? "," : ".");
  return {
    file,
    coding,
    layout,
    decimal,
    columns,
    hasEventRows: false,
    isGrouped: grouped === decimal,
    timeline: timelineOf(columns),
    known,
  };
}

export async function readHead(file: FileBytes, context: OpenContext, warnings: Warning[]): Promise<Table> {
  for (let bytes = HEAD_BYTES; ; bytes *= 4) {
    const head = file.peek(0, Math.min(bytes, file.size));
    const isWhole = head.length === file.size;
    const coding = findCoding(head, context.encoding);
    const lines = firstLines(head, coding, isWhole);
    if (lines && lines.length < 6 && !isWhole && bytes < LONGEST_ROW_BYTES) continue;
    // Splitting such a line would hold the event loop, only to find too many channels.
    const longest = Math.max(
      0,
      ...(lines ?? []).map(({ text }) => (/^\s*[<{[]/.test(text) ? 0 : text.length)),
    );
    if (longest > 32 * context.limits.maxChannels + HEAD_BYTES)
      throw context.unsupported(
        file,
        `a line of ${count(longest)} characters is too long for a sample of each channel`,
      );
    await yieldToEventLoop(context.signal);
    const dialect = lines && dialectOf(lines);
    const exported = dialect && readExport(file, dialect, coding, context, warnings);
    if (exported) return exported;
    const layout = lines && findLayout(lines, context.delimiter);
    const reason = lines ? "no table with rows of numbers was found" : "it has NUL or other control bytes";
    if (!layout) throw context.unsupported(file, reason);
    const { heading } = layout;
    if (heading && /^[A-Za-z]{2,}=$/.test(heading.cells[0]))
      throw file.error(
        `line ${count(heading.number)}, ${show(heading.text)}, is a setting, and no headings follow it. Export the file with its whole header, or add a row of headings.`,
      );
    const isLegacy = coding.unitBytes === 1 && !isUtf8(head.subarray(0, layout.rows[0].byteOffset));
    checkLimit(
      "maxChannels",
      layout.rows[0].cells.length / 2,
      `${file.name}: half the column count`,
      context.limits,
    );
    await yieldToEventLoop(context.signal);
    const decimal = findDecimal(file, layout, context.delimiter !== undefined);
    await yieldToEventLoop(context.signal);
    const described = await describeColumns(file, layout, warnings, context.signal);
    const { columns } = described;
    await yieldToEventLoop(context.signal);
    const guessed = columns.map(({ name }) => name).filter((name) => /[^ -~]/.test(name));
    if (isLegacy && !context.encoding && guessed.length > 0) {
      warnings.push(encodingAssumed(guessed));
    }
    const isGrouped = groupedDecimal(layout) !== undefined;
    return { file, coding, layout, decimal, ...described, isGrouped, timeline: timelineOf(columns) };
  }
}
