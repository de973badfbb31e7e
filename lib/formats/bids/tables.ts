// The two kinds of sidecar: tab-separated tables and JSON objects.

import { checkLimit } from "../../model/limits";
import { count, printable, show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { decimal, headerText } from "../shared/header-text";

const LINES_A_TURN = 256;
/** What a cell is taken to cost in memory. */
const CELL_BYTES = 16;
const MISSING = /^(n\/a|nan|)$/i;
/** A cell in double quotes may hold tabs and line ends. Any other quote is text. */
const CELL = /(?: *"([^"]*(?:""[^"]*){0,1000})" *|([^\t\r\n]*))(\t|\r\n?|\n|$)/g;

export type Reading = Pick<OpenContext, "limits" | "signal" | "encoding">;
export type Json = Record<string, unknown>;

export interface Row {
  line: number;
  cells: string[];
}

export class Table {
  constructor(
    readonly file: FileBytes,
    private readonly columns: ReadonlyMap<string, number>,
    readonly rows: readonly Row[],
  ) {}

  has(column: string): boolean {
    return this.columns.has(column);
  }

  /** The cell as written; "" if there is none. */
  cell({ cells }: Row, column: string): string {
    return cells[this.columns.get(column) ?? cells.length] ?? "";
  }

  /** Undefined for "n/a". */
  text(row: Row, column: string): string | undefined {
    const cell = this.cell(row, column);
    return MISSING.test(cell) ? undefined : cell;
  }

  number(row: Row, column: string): number | undefined {
    const text = this.text(row, column);
    const value = text === undefined ? undefined : decimal(text);
    if (Number.isNaN(value)) throw this.error(row, column, "a number or n/a");
    return value;
  }

  error(row: Row, column: string, expected: string): Error {
    const cell = show(this.cell(row, column));
    return this.file.error(`${column} in line ${count(row.line)} is ${cell}; expected ${expected}.`);
  }
}

function textOf(file: FileBytes, { limits, encoding }: Reading): string {
  checkLimit("maxHeaderBytes", file.size, `${file.name}: the size`, limits);
  const text = headerText(file.peek(0, file.size), encoding);
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}

async function rowsOf(file: FileBytes, reading: Reading): Promise<Row[]> {
  const rows: Row[] = [];
  let row: Row = { line: 1, cells: [] };
  let seen = 0;
  for (const [, quoted, plain, end] of textOf(file, reading).matchAll(CELL)) {
    row.cells.push((quoted?.replaceAll('""', '"') ?? plain).trim());
    if (++seen % (8 * LINES_A_TURN) === 0) {
      const what = `${file.name}: the size of its cells in memory`;
      checkLimit("maxHeaderBytes", seen * CELL_BYTES, what, reading.limits);
      await yieldToEventLoop(reading.signal);
    }
    if (end === "\t") continue;
    while (row.cells.at(-1) === "") row.cells.pop();
    if (row.cells.length > 0) rows.push(row);
    row = { line: row.line + 1, cells: [] };
  }
  return rows;
}

/** A table with at least the `needed` columns. An empty file is one without rows. */
export async function readTable(
  file: FileBytes,
  needed: readonly string[],
  reading: Reading,
): Promise<Table> {
  const rows = await rowsOf(file, reading);
  const head = rows.shift()?.cells ?? needed;
  const columns = new Map(head.map((name, i) => [name.toLowerCase(), i]));
  const absent = needed.filter((name) => !columns.has(name));
  if (absent.length > 0) {
    throw file.error(
      `expected a first line of tab-separated column names, with ${showList(absent)}; got ${showList(head)}.`,
    );
  }
  const long = rows.find(({ cells }) => cells.length > head.length);
  if (long) {
    throw file.error(
      `line ${count(long.line)} has ${count(long.cells.length)} cells; expected ${count(head.length)}, one for each column.`,
    );
  }
  return new Table(file, columns, rows);
}

export function isJsonObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function readJson(file: FileBytes, reading: Reading): Json {
  const text = textOf(file, reading);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw file.error(`expected JSON, but: ${printable((cause as Error).message)}.`);
  }
  if (!isJsonObject(value)) throw file.error(`expected a JSON object; got ${show(value)}.`);
  return value;
}
