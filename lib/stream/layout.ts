// Copies of a chunk's samples, for the processors that keep them on the JavaScript side.

import { ExgError } from "../model/errors";
import { allocateUnset } from "../model/samples";
import { count } from "../model/text";
import type { Samples } from "../model/types";
import type { ChunkInput, Head } from "./chunk";

type Values = ChunkInput["data"] | Uint8Array;

/** `at` is the index of the value that is not finite. */
export function nonFiniteError(
  caller: string,
  { data, layout }: ChunkInput,
  { times, nChan }: Head,
  at: number,
): ExgError {
  const [channel, time] =
    layout === "planar" ? [Math.floor(at / times), at % times] : [at % nChan, Math.floor(at / nChan)];
  return new ExgError(
    "EXG_NON_FINITE",
    `${caller}: channel ${channel} has ${data[at]} at sample ${count(time)} of the chunk; expected a finite number. The chunk was not taken.`,
  );
}

function transposeInto<T extends Values>(out: T, values: Values, rows: number): T {
  const columns = values.length / rows;
  if (rows <= 1) out.set(values);
  else {
    for (let row = 0, at = 0; row < rows; row++)
      for (let column = 0; column < columns; column++) out[column * rows + row] = values[at++];
  }
  return out;
}

/** A copy of [rows, columns] as [columns, rows]. */
export function transposed<T extends Values>(values: T, rows: number): T {
  return transposeInto(new (values.constructor as new (length: number) => T)(values.length), values, rows);
}

/** The samples in `layout` and the head's type. Refuses NaN and infinity. */
export function copyFinite(
  caller: string,
  chunk: ChunkInput,
  head: Head,
  layout: "interleaved" | "planar",
): Samples {
  const { data } = chunk;
  for (let at = 0; at < data.length; at++)
    if (!Number.isFinite(data[at])) throw nonFiniteError(caller, chunk, head, at);
  const rows = (chunk.layout ?? "interleaved") === layout ? 1 : chunk.shape[0];
  return transposeInto(allocateUnset(head.dtype, data.length), data, rows);
}
