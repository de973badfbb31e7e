// What several dialects need.

import { count, show } from "../../../model/text";
import type { FileBytes } from "../../shared/file-bytes";
import { isComment, splitCells, toNumber } from "../cells";
import type { Column } from "../columns";
import type { Line } from "../head";
import type { Layout } from "../layout";

const SAMPLED_ROWS = 40;
const SECONDS: Record<string, number> = { hr: 3600, min: 60, s: 1, sec: 1, ms: 1e-3, msec: 1e-3 };

/** The error for an export whose layout is not understood. */
export function refusal(file: FileBytes, program: string, cause: string, remedy?: string): Error {
  return file.error(
    `it is an export of ${program}, but ${cause}. ${remedy ?? "Export it again, with its whole header."}`,
  );
}

/** The line without the quotes and the empty cells that a spreadsheet adds. */
export function bare(line: Line | undefined): string {
  const text = line?.text ?? "";
  let end = text.length;
  while (end > 0 && /[\s,;"]/.test(text[end - 1])) end--;
  return text.slice(0, end).replace(/^[\s"]+/, "");
}

/** A comma comes last, since it may be the decimal symbol. */
export function delimiterOf({ text }: Line): string {
  return ["\t", ";", ","].find((delimiter) => text.includes(delimiter)) ?? "\t";
}

/** The table whose samples start at `lines[first]`. */
export function tableFrom(
  file: FileBytes,
  lines: readonly Line[],
  first: number,
  delimiter?: string,
): Layout {
  const rows = lines
    .slice(first)
    .filter(({ text }) => !isComment(text))
    .slice(0, SAMPLED_ROWS);
  if (rows.length === 0)
    throw file.error(`no samples follow the header, which ends on line ${count(lines.at(-1)?.number ?? 0)}.`);
  const used = delimiter ?? delimiterOf(rows[0]);
  return {
    delimiter: used,
    preamble: [],
    rows: rows.map((row) => ({ ...row, cells: splitCells(row.text, used) })),
  };
}

/** The filled cells of column `c` among the first rows. */
export function valuesOf({ rows }: Layout, c: number): string[] {
  return rows.map(({ cells }) => cells[c] ?? "").filter((cell) => cell !== "");
}

/** A column whose type the program states. */
export function statedColumn(
  label: string,
  type: string,
  unit: string = "",
  more: Partial<Column> = {},
): Column {
  return { label, name: label, type, unit, values: [], isStated: true, ...more };
}

/** A channel of a recorder that takes any sensor. One that keeps its number for a name is judged as in any table. */
export function namedColumn(label: string, unit: string): Column {
  return {
    label,
    name: label,
    type: "eeg",
    unit,
    values: [],
    namesSignal: !/^ch(annel)? ?\d+$/i.test(label),
  };
}

export function checkedRate(file: FileBytes, program: string, rate: number, line: Line): number {
  if (rate > 0 && Number.isFinite(rate)) return Number(rate.toPrecision(12));
  throw refusal(file, program, `line ${count(line.number)}, ${show(line.text)}, gives no sampling rate`);
}

/** The rate for an interval such as "0.5" "msec"; NaN if the unit is unknown. */
export function rateOfInterval(value: string = "", unit: string = ""): number {
  const seconds = /^([uµμ]|micro)s(ec)?$/i.test(unit) ? 1e-6 : SECONDS[unit.toLowerCase()];
  const rate = 1 / (toNumber(value) * seconds);
  // The interval has about six digits, as 0.333333 ms has.
  return Math.abs(Math.round(rate) / rate - 1) < 5e-6 ? Math.round(rate) : rate;
}

/** A date and time that start with the year. Without a zone they are taken as UTC. */
export function dateOf(text: string): Date | undefined {
  const parts =
    /(\d{4})-(\d\d?)-(\d\d?)[ T](\d\d?):(\d\d?):(\d\d?(?:\.\d+)?) ?(?:([+-])(\d\d):?(\d\d))?/.exec(text);
  if (!parts) return undefined;
  const [year, month, day, hour, minute, second] = parts.slice(1, 7).map(Number);
  const zone = parts[7] ? Number(`${parts[7]}1`) * (60 * Number(parts[8]) + Number(parts[9])) : 0;
  return new Date(Date.UTC(year, month - 1, day, hour, minute - zone) + Math.round(1000 * second));
}

export function repeatedIn(names: readonly string[]): Set<string> {
  const seen = new Set<string>();
  return new Set(names.filter((name) => seen.size === seen.add(name).size));
}

/** Each empty cell takes the name on its left, as under a merged heading. */
export function spreadRight(cells: readonly string[], width: number): string[] {
  let last = "";
  return Array.from({ length: width }, (_, c) => (last = cells[c] || last));
}

/** Makes EEG in microvolts of the columns that `nameOf` names, and `misc` of the other signals. */
export function keepEeg(columns: Column[], nameOf: (column: Column, c: number) => string | undefined): void {
  columns.forEach((column, c) => {
    const name = nameOf(column, c);
    if (name !== undefined) Object.assign(column, { type: "eeg", name, usualUnit: "uV", isStated: true });
    else if (column.type === "eeg") Object.assign(column, { type: "misc", isStated: true });
  });
}

/** The index, then `channels` of EEG, then others. */
export function keepLeadingEeg(columns: Column[], channels: number): void {
  columns[0].type = "index";
  keepEeg(columns, (_, c) => (c >= 1 && c <= channels ? `EXG Channel ${c - 1}` : undefined));
}
