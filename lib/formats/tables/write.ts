import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { isEventList } from "../../model/events";
import { checkFeatures, type Features, isFeatures } from "../../model/features";
import {
  type CallOptions,
  callShape,
  oneOf,
  parseOptions,
  positiveInt,
  text,
  tied,
} from "../../model/options";
import { show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { HypnogramInput } from "../../sleep/hypnogram";
import type { Writable } from "../shared/atomic";
import { type FileOutput, type Target, withOutput, writeInOrder } from "../shared/output";
import { encodeCsv } from "./csv";
import { featureTable } from "./features";
import { hypnogramRows, isHypnogram } from "./hypnogram";
import { withRowTable } from "./rows";
import {
  COLUMN_TYPES,
  type ColumnType,
  type Encoder,
  type Group,
  TABLE_FORMATS,
  type Table,
  type TableFormat,
  tableFormatOf,
} from "./table";

const CALLER = "writeTable";

export interface WriteTableOptions extends CallOptions {
  /** Default: by the path's extension, which is .parquet, .arrow or .csv. A stream needs it. */
  format?: TableFormat;
  /**
   * For rows: the types of some columns, which then come first and are there even if no row has them.
   * Default: the values tell, those of all of an array, and else those of the first batch.
   */
  columns?: Readonly<Record<string, ColumnType>>;
  /** How many rows are gathered and then written together. Default: up to 16,384, and fewer of a wide table. */
  batchRows?: number;
}

export interface WrittenTable {
  /** The number of rows. */
  rows: number;
  /** The names of the columns, in their order. */
  columns: string[];
}

const schema = tied<WriteTableOptions>()(
  z.strictObject({
    format: z.optional(oneOf(...TABLE_FORMATS)),
    columns: z.optional(z.record(text, oneOf(...COLUMN_TYPES), "an object of names and types")),
    batchRows: z.optional(positiveInt),
    ...callShape,
  }),
);

/** The two libraries are loaded only when they are used. */
async function encoderOf(format: TableFormat): Promise<Encoder> {
  if (format === "parquet") return (await import("./parquet")).encodeParquet;
  return format === "arrow" ? (await import("./arrow")).encodeArrow : encodeCsv;
}

/** Writes the groups as they come, and tells `onRows` how many rows there have been. */
export async function storeTable(
  table: Table,
  format: TableFormat,
  target: Target,
  signal?: AbortSignal,
  onRows?: (rows: number) => void,
): Promise<WrittenTable> {
  let rows = 0;
  async function* counted(): AsyncGenerator<Group> {
    for await (const group of table.groups) {
      yield group;
      rows += group.rows;
      onRows?.(rows);
    }
  }
  const encode = await encoderOf(format);
  const produce = async (file: Writable): Promise<void> => {
    let position = 0;
    for await (const bytes of encode({ ...table, groups: counted() })) {
      await file.write(bytes, position);
      position += bytes.length;
      await yieldToEventLoop(signal);
    }
  };
  await writeInOrder(target, produce, signal);
  return { rows, columns: table.columns.map(({ name }) => name) };
}

function formatFor(target: Target, given?: TableFormat): TableFormat {
  const isPath = typeof target === "string";
  const format = given ?? (isPath ? tableFormatOf(target) : undefined);
  if (format) return format;
  throw invalid(
    isPath
      ? `${CALLER}: the path must end in .parquet, .arrow or .csv; got ${show(target)}. Change it, or give the format.`
      : `${CALLER}: a stream has no extension. Give the format: "parquet", "arrow" or "csv".`,
  );
}

function isRows(value: unknown): boolean {
  return (
    typeof value === "object" && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value)
  );
}

/**
 * Writes features or a hypnogram, with a row for each epoch, or plain objects as Parquet, Arrow or CSV. Rows are written as they
 * come, in bounded memory. A file appears whole or not at all.
 */
export function writeTable(
  input: Features | HypnogramInput | Iterable<object> | AsyncIterable<object>,
  output: FileOutput,
  options?: WriteTableOptions,
): Promise<WrittenTable> {
  return withOutput(CALLER, output, options, async (target) => {
    const { format: given, columns, batchRows, signal, onProgress } = parseOptions(CALLER, schema, options);
    const format = formatFor(target, given);
    const grouping = { format, batchRows, signal };
    const store = async (table: Table, total: number): Promise<WrittenTable> => {
      const report = (rows: number): unknown => rows < total && onProgress?.(rows / total);
      const written = await storeTable(table, format, target, signal, report);
      onProgress?.(1);
      return written;
    };
    const rows = isHypnogram(input) ? hypnogramRows(input) : input;
    if (isRows(rows)) {
      const total = Array.isArray(rows) ? rows.length : 0;
      return withRowTable(rows as Iterable<object>, columns ?? {}, grouping, (table) => store(table, total));
    }
    if (!isFeatures(input)) {
      const remedy = (input as Partial<Features>)?.data
        ? "Run a step such as bandPower on these samples first."
        : "Put a single row into an array.";
      throw invalid(`${CALLER}: expected features, or an iterable of rows; got ${show(input)}. ${remedy}`);
    }
    if (columns) throw invalid(`${CALLER}: columns is for rows, and these are features. Remove it.`);
    const features = checkFeatures(CALLER, input as Features);
    const { events = [], predicted } = features as Features & { predicted?: number[] };
    if (!isEventList(events)) throw invalid(`${CALLER}: events must be an array of { sample, id }.`);
    if (predicted && !(predicted.length === features.shape[0] && predicted.every?.(Number.isInteger)))
      throw invalid(`${CALLER}: predicted must have an id for each epoch; got ${show(predicted)}.`);
    const table = featureTable(CALLER, features, [features], "float64", grouping);
    return store(table, features.shape[0]);
  });
}
