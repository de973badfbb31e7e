// Parquet, with a row group for each group of rows.

import { ByteWriter, type ColumnSource, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { Column, Table } from "./table";

const TEXT = { type: "BYTE_ARRAY", converted_type: "UTF8" } as const;
const LEAVES: Record<Column["type"], Omit<SchemaElement, "name">> = {
  float32: { type: "FLOAT", repetition_type: "REQUIRED" },
  float64: { type: "DOUBLE", repetition_type: "REQUIRED" },
  number: { type: "DOUBLE" },
  integer: { type: "INT64" },
  string: TEXT,
  boolean: { type: "BOOLEAN" },
  date: { type: "INT64", converted_type: "TIMESTAMP_MILLIS" },
  "string[]": TEXT,
  "number[]": { type: "DOUBLE" },
};

/** A list has the three levels of the format's LogicalTypes.md. */
function elementsOf({ name, type }: Column): SchemaElement[] {
  const leaf = { repetition_type: "OPTIONAL", ...LEAVES[type] } as const;
  if (!type.endsWith("[]")) return [{ name, ...leaf }];
  return [
    { name, repetition_type: "OPTIONAL", converted_type: "LIST", num_children: 1 },
    { name: "list", repetition_type: "REPEATED", num_children: 1 },
    { name: "element", ...leaf },
  ];
}

/** Measured floats neither repeat nor shrink, and their ranges would fill the footer of a wide table. */
const MEASURED = { encoding: "PLAIN", codec: "UNCOMPRESSED", statistics: false } as const;

/** Encoding holds the thread, so a group is done a few columns at a time. */
const VALUES_AT_ONCE = 2 ** 16;
/** Each call also goes through the whole schema. */
const MOST_CALLS = 128;

/** The library makes a row group of each call. Those from `first` on have the same rows, and become one. */
function joinRowGroups(parquet: ParquetWriter, first: number): void {
  const [group, ...rest] = parquet.row_groups.splice(first);
  for (const { columns, num_rows, total_byte_size, total_compressed_size = 0n } of rest) {
    for (const column of columns) group.columns.push(column);
    group.total_byte_size += total_byte_size;
    group.total_compressed_size = (group.total_compressed_size ?? 0n) + total_compressed_size;
    parquet.num_rows -= num_rows;
  }
  parquet.row_groups.push(group);
}

export async function* encodeParquet({ columns, metadata, groups }: Table): AsyncGenerator<Uint8Array> {
  const writer = new ByteWriter();
  const parquet = new ParquetWriter({
    writer,
    schema: [{ name: "root", num_children: columns.length }, ...columns.flatMap(elementsOf)],
    kvMetadata: Object.entries(metadata).map(([key, value]) => ({ key, value })),
  });
  for await (const { rows, values } of groups) {
    const columnData = columns.map(
      ({ name, type }, c): ColumnSource => ({
        name,
        data: values[c],
        offsetIndex: false,
        ...(type.startsWith("float") && MEASURED),
      }),
    );
    const first = parquet.row_groups.length;
    const step = Math.ceil(Math.max(VALUES_AT_ONCE / rows, columns.length / MOST_CALLS));
    for (let c = 0; c < columns.length; c += step) {
      await parquet.write({ columnData: columnData.slice(c, c + step), rowGroupSize: rows });
      yield writer.getBytes();
      // Its `offset` goes on counting from the file's start.
      writer.index = 0;
    }
    joinRowGroups(parquet, first);
  }
  await parquet.finish();
  yield writer.getBytes();
}
