// Both jobs fill `out` [rows, columns, 2] with each column's least and greatest number. Column k has the samples
// from edges[k] up to edges[k + 1]. Of one without a number, the least is above the greatest.

import type { CallOptions } from "../model/options";
import type { Samples } from "../model/types";
import type { ByteSource } from "./decode";
import { runJob } from "./jobs";
import { isRemote } from "./spans";

function samplesIn(edges: Float64Array): number {
  return edges[edges.length - 1] - edges[0];
}

/** Row r has its sample 0 at `data[starts[r]]`. */
export function columnExtremes(
  rows: { data: Samples; starts: Float64Array },
  edges: Float64Array,
  out: Float64Array,
  call: CallOptions,
): Promise<void> {
  return runJob("columnExtremes", { ...rows, edges, out }, call, rows.starts.length * samplesIn(edges));
}

/** Consecutive records of little-endian integers, of which each holds a stretch of every row. */
export interface Records {
  source: ByteSource;
  /** The bytes of a sample: 2 or 3. */
  width: number;
  byteOffset: number;
  recordBytes: number;
  recordSamples: number;
  /** Where each row starts within a record, in bytes. */
  rowOffsets: Float64Array;
}

/** Straight from the stored integers, on one thread. */
export async function recordExtremes(
  { source, ...layout }: Records,
  edges: Float64Array,
  out: Samples,
  call: CallOptions,
): Promise<void> {
  const { byteOffset, recordBytes, recordSamples } = layout;
  const from = byteOffset + Math.floor(edges[0] / recordSamples) * recordBytes;
  const to = byteOffset + Math.ceil(edges[edges.length - 1] / recordSamples) * recordBytes;
  const local = isRemote(source) ? await source.fetch([[from, to]], call.signal) : source;
  const file = typeof local === "string" ? { path: local } : { bytes: local };
  await runJob("recordExtremes", { ...file, ...layout, edges, out }, call, (to - from) / 2);
}
