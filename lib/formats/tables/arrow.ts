// The Arrow IPC file format, which is Feather version 2. Flechette encodes whole tables only, so each group is
// encoded as one, and its record batch is taken out. The layout is that of Arrow's "Columnar Format" and File.fbs.

import {
  Table as ArrowTable,
  bool,
  columnFromArray,
  type DataType,
  field,
  float32,
  float64,
  int64,
  list,
  TimeUnit,
  tableToIPC,
  timestamp,
  utf8,
} from "@uwdata/flechette";
import type { Column, Table, Values } from "./table";

const TYPES: Record<Column["type"], () => DataType> = {
  float32,
  float64,
  number: float64,
  integer: int64,
  string: utf8,
  boolean: bool,
  date: () => timestamp(TimeUnit.MILLISECOND, "UTC"),
  "string[]": () => list(field("item", utf8())),
  "number[]": () => list(field("item", float64())),
};

/** "ARROW1" and its padding; a message's marker and length; the end of the stream. */
const WORD = 8;
/** The footer's length, and "ARROW1". */
const TAIL_BYTES = 10;
const BLOCK_BYTES = 24;
/** Where a vtable has the footer's fourth field, `recordBatches`. */
const BATCHES_SLOT = 4 + 2 * 3;

interface Block {
  offset: number;
  metadataBytes: number;
  bodyBytes: number;
}

const messageBytes = (file: Buffer, at: number): number => WORD + file.readInt32LE(at + 4);
const footerAt = (file: Buffer): number =>
  file.length - TAIL_BYTES - file.readInt32LE(file.length - TAIL_BYTES);

/** The end of `file`, with a footer that lists `blocks`. A flatbuffer's offsets point ahead, so the list can go last. */
function endingOf(file: Buffer, blocks: readonly Block[]): Buffer {
  const old = file.subarray(footerAt(file), -TAIL_BYTES);
  const start = Math.ceil(old.length / WORD) * WORD + WORD;
  const footer = Buffer.alloc(start + BLOCK_BYTES * blocks.length + 4);
  footer.set(old);
  const root = footer.readUInt32LE(0);
  const pointer = root + footer.readUInt16LE(root - footer.readInt32LE(root) + BATCHES_SLOT);
  footer.writeUInt32LE(start - 4 - pointer, pointer);
  footer.writeUInt32LE(blocks.length, start - 4);
  for (const [i, { offset, metadataBytes, bodyBytes }] of blocks.entries()) {
    const at = start + BLOCK_BYTES * i;
    footer.writeBigInt64LE(BigInt(offset), at);
    footer.writeInt32LE(metadataBytes, at + 8);
    footer.writeBigInt64LE(BigInt(bodyBytes), at + 16);
  }
  footer.writeInt32LE(footer.length - 4, footer.length - 4);
  return Buffer.concat([Buffer.from("ffffffff00000000", "hex"), footer, Buffer.from("ARROW1")]);
}

export async function* encodeArrow({ columns, metadata, groups }: Table): AsyncGenerator<Uint8Array> {
  const fields = columns.map(({ name, type }) => field(name, TYPES[type](), !type.startsWith("float")));
  const schema = { fields, metadata: new Map(Object.entries(metadata)) };
  const encode = (values: readonly Values[], format: "file" | "stream"): Buffer => {
    const children = values.map((each, c) =>
      columnFromArray(each, Array.isArray(each) ? fields[c].type : undefined),
    );
    const bytes = tableToIPC(new ArrowTable(schema, children), { format }) as Uint8Array;
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  };
  const empty = encode([], "file");
  const blocks: Block[] = [];
  let offset = WORD + messageBytes(empty, WORD);
  yield empty.subarray(0, offset);
  for await (const { values } of groups) {
    const stream = encode(values, "stream");
    const batch = stream.subarray(messageBytes(stream, 0), -WORD);
    const metadataBytes = messageBytes(batch, 0);
    blocks.push({ offset, metadataBytes, bodyBytes: batch.length - metadataBytes });
    offset += batch.length;
    yield batch;
  }
  yield endingOf(empty, blocks);
}
