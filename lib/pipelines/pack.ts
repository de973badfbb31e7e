// A file that is mostly pauses goes through a pipeline with its segments end to end, so that gaps cost nothing.

import { checkExpansion } from "../core/limits";
import { firstWhere } from "../core/numbers";
import type { CallOptions } from "../core/options";
import { allocate } from "../core/samples";
import { breathe } from "../core/turns";
import type { Samples } from "../core/types";
import type { StoredRecording, StoredRows } from "../formats/raw";
import type { Picked } from "./input";

/** The samples of all rows that are copied in one turn of the event loop. */
const SLICE = 2 ** 18;

/** Packing costs a copy, so it is left to recordings that it at least halves. */
export function packSegments(picked: Picked, { store, limits, storedBytes }: StoredRecording): Picked {
  let times = 0;
  const segments = picked.segments.map(({ start, length }) => {
    times += length;
    return { start: times - length, length, shift: start - (times - length) };
  });
  if (times === 0 || 2 * times > picked.times) return picked;
  const rows = picked.storedNames.length;
  const segmentAt = (at: number): (typeof segments)[number] =>
    segments[firstWhere(segments, ({ start, length }) => start + length > at)];

  async function gather(from: number, to: number, call: CallOptions, out: Samples): Promise<Samples> {
    const quiet = { signal: call.signal, threads: call.threads };
    const step = Math.ceil(SLICE / rows);
    const room = allocate(store.dtype, rows * Math.min(step, to - from), limits);
    for (let at = from; at < to; ) {
      const { start, length, shift } = segmentAt(at);
      const part = Math.min(at + step, start + length, to) - at;
      const data = await store.read(at + shift, at + shift + part, quiet, room);
      for (let r = 0; r < rows; r++)
        out.set(data.subarray(r * part, (r + 1) * part), r * (to - from) + at - from);
      at += part;
      await breathe(call.signal);
    }
    call.onProgress?.(1);
    return out;
  }

  const read: StoredRows["read"] = (from, to, call, room) => {
    const { start, length, shift } = segmentAt(from);
    if (to <= start + length) return store.read(from + shift, to + shift, call, room);
    const size = rows * (to - from);
    if (room) return gather(from, to, call, room.subarray(0, size));
    checkExpansion(size * (store.dtype === "float32" ? 4 : 8), storedBytes, "The recorded samples", limits);
    return gather(from, to, call, allocate(store.dtype, size, limits));
  };
  return {
    ...picked,
    times,
    segments: segments.map(({ start, length }) => ({ start, length })),
    store: { dtype: store.dtype, read },
    sampleOf: (column) => column + segmentAt(column).shift,
  };
}
