import { types } from "node:util";
import { abortError, ExgError, invalid } from "../../model/errors";
import { count, show } from "../../model/text";
import type { Span } from "../../native/spans";
import { ioError } from "../shared/file-bytes";
import { isStream } from "../shared/streams";

/** A file that is read piece by piece, such as an object in a store. `httpSource` makes one. */
export interface RangeReader {
  /** The file's name, by which its format may be told and the other files of its set are found. */
  name: string;
  /** In bytes. */
  size: number;
  /**
   * Gives exactly `length` bytes, all within the file. It is called many times at once. To spare the garbage
   * collector it may fill and return `out`, which has that length, and which it must not keep.
   */
  read(
    offset: number,
    length: number,
    options: { signal: AbortSignal; out?: Uint8Array },
  ): Promise<Uint8Array | ArrayBuffer>;
}

export function isReader(value: unknown): value is RangeReader {
  return (
    typeof (value as RangeReader | null)?.read === "function" && "size" in Object(value) && !isStream(value)
  );
}

export function checkReader(caller: string, { name, size }: RangeReader): void {
  if (typeof name !== "string")
    throw invalid(`${caller}: a reader's name must be the file's name; got ${show(name)}.`);
  if (!Number.isSafeInteger(size) || size < 0)
    throw invalid(`${caller}: a reader's size must be the number of its bytes; got ${show(size)}.`);
}

/** The outcome of `work`, or the abort: what ignores its signal must not keep a call waiting. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortError(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** One checked call of a reader, which messages call `name`. */
export async function readSpan(
  reader: RangeReader,
  name: string,
  [start, end]: Span,
  options: { signal: AbortSignal; out?: Uint8Array },
): Promise<Uint8Array> {
  const ask = async (): Promise<unknown> => reader.read(start, end - start, options);
  const given = await untilAborted(
    ask().catch((cause) => Promise.reject(ioError("read", name, cause ?? "it failed"))),
    options.signal,
  );
  const bytes = types.isAnyArrayBuffer(given) && given.byteLength > 0 ? new Uint8Array(given) : given;
  if (!types.isUint8Array(bytes))
    throw invalid(`${name}: its reader must give a Uint8Array or an ArrayBuffer; got ${show(given)}.`);
  if (bytes.length === end - start) return bytes;
  throw new ExgError(
    "EXG_IO",
    `${name}: its reader gave ${count(bytes.length)} bytes; expected the ${count(end - start)} from byte ` +
      `${count(start)} on. Check its size, and that it reads the range that it is given.`,
  );
}
