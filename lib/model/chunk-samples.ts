// Copies of a chunk's samples, for the processors that keep them on the JavaScript side.

import type { ChunkInput, Head } from "./chunk";
import { ExgError } from "./errors";
import { type Layout, layoutOf, transposeInto } from "./layout";
import { allocateUnset } from "./samples";
import { count } from "./text";
import type { Samples } from "./types";

/** `at` is the index of the value that is not finite. */
export function nonFiniteError(
  caller: string,
  chunk: ChunkInput,
  { times, nChan }: Head,
  at: number,
): ExgError {
  const [channel, time] =
    layoutOf(chunk) === "planar"
      ? [Math.floor(at / times), at % times]
      : [at % nChan, Math.floor(at / nChan)];
  return new ExgError(
    "EXG_NON_FINITE",
    `${caller}: channel ${channel} has ${chunk.data[at]} at sample ${count(time)} of the chunk; expected a finite number. The chunk was not taken.`,
  );
}

/** The samples in `layout` and the head's type. Refuses NaN and infinity. */
export function copyFinite(caller: string, chunk: ChunkInput, head: Head, layout: Layout): Samples {
  const { data } = chunk;
  for (let at = 0; at < data.length; at++)
    if (!Number.isFinite(data[at])) throw nonFiniteError(caller, chunk, head, at);
  const rows = layoutOf(chunk) === layout ? 1 : chunk.shape[0];
  return transposeInto(allocateUnset(head.dtype, data.length), data, rows);
}
