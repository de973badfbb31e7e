import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Redactor } from "./redactor";

/** The most of the input that is held at once, unless one record is larger. */
export const BATCH_BYTES = 2 ** 22;

/** An output file's bytes in order. A piece need last only until the next is asked for. */
export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The files that a format makes of a recording, the main one first. */
export interface Plan {
  /** For a set of files: their paths, given the main one's. */
  pathsFor?(path: string): string[];
  /** `names` are the files' own, by which they refer to each other. */
  write(names: readonly string[]): Pieces[];
}

export interface Task extends OpenContext {
  redactor: Redactor;
  /** Reads the bytes of `file` that fill `target`, and counts them as progress. */
  read(file: FileBytes, target: Uint8Array, position: number): Promise<void>;
}

export type Anonymizer = (file: FileBytes, task: Task) => Promise<Plan>;

/** Bytes [from, to) of a file, in batches of a whole number of `unit` bytes. */
export async function* copyRange(
  file: FileBytes,
  from: number,
  to: number,
  task: Task,
  unit: number = 1,
  most: number = BATCH_BYTES,
): AsyncGenerator<Buffer> {
  const room = Buffer.allocUnsafe(Math.min(Math.max(Math.floor(most / unit), 1) * unit, to - from));
  for (let position = from; position < to; position += room.length) {
    const batch = room.subarray(0, Math.min(room.length, to - position));
    await task.read(file, batch, position);
    yield batch;
  }
}

export async function readRange(file: FileBytes, from: number, to: number, task: Task): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(to - from);
  await task.read(file, bytes, from);
  return bytes;
}
