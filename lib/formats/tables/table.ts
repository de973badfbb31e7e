// What the encoder of a table format is given: typed columns, and their values a group of rows at a time.

import { ExgError, invalid } from "../../model/errors";
import { count, show } from "../../model/text";

export const TABLE_FORMATS = ["parquet", "arrow", "csv"] as const;
export type TableFormat = (typeof TABLE_FORMATS)[number];

export const COLUMN_TYPES = [
  "number",
  "integer",
  "string",
  "boolean",
  "date",
  "string[]",
  "number[]",
] as const;
/** A "number" is stored as a double, an "integer" in 64 bits, and a "date" as milliseconds in UTC. */
export type ColumnType = (typeof COLUMN_TYPES)[number];

export interface Column {
  name: string;
  /** The values of "float32" and "float64" come in a typed array, and so have no nulls. */
  type: ColumnType | "float32" | "float64";
}

/** Plain arrays hold null for what is missing, and bigints for integers. */
export type Values = unknown[] | Float32Array | Float64Array;

/** Some rows, column by column. It is valid until the next. */
export interface Group {
  rows: number;
  values: Values[];
}

export interface Table {
  columns: Column[];
  /** Each value is JSON. */
  metadata: Record<string, string>;
  /** None of them is empty. */
  groups: AsyncIterable<Group>;
}

export type Encoder = (table: Table) => AsyncIterable<Uint8Array>;

/** The version of the columns' meaning and of the metadata. */
export const TABLE_VERSION = { exg_format_version: "1" };

const MOST_COLUMNS = 100_000;
const MOST_ROWS = 2 ** 14;
/** Each column of each group has its overhead, and Parquet keeps a note on it until the end. */
const GROUP_VALUES: Record<TableFormat, number> = { parquet: 2 ** 23, arrow: 2 ** 22, csv: 2 ** 19 };

export interface Grouping {
  format: TableFormat;
  batchRows?: number;
  signal?: AbortSignal;
}

export function rowsInGroup(columns: number, { format, batchRows }: Grouping): number {
  return batchRows ?? Math.min(Math.ceil(GROUP_VALUES[format] / columns), MOST_ROWS);
}

export function checkWidth(caller: string, columns: number): void {
  if (columns <= MOST_COLUMNS) return;
  throw new ExgError(
    "EXG_LIMIT",
    `${caller}: a table has up to ${count(MOST_COLUMNS)} columns; got ${count(columns)}. Keep fewer, or write safetensors.`,
  );
}

export function checkNames(caller: string, columns: readonly Column[]): void {
  const seen = new Set<string>();
  const repeated = columns.find(({ name }) => seen.size === seen.add(name).size);
  if (repeated)
    throw invalid(
      `${caller}: two columns would be named ${show(repeated.name)}. Rename a channel or a feature.`,
    );
}

/** The format that a file's name asks for, if it is a table's. */
export function tableFormatOf(name: string): TableFormat | undefined {
  return TABLE_FORMATS.find((format) => name.toLowerCase().endsWith(`.${format}`));
}
