// A numeric stream's samples. Each is a byte that says whether a stamp follows, that stamp, and a frame of values.

import { firstWhere } from "../../model/numbers";
import { yieldToEventLoop } from "../../model/turns";
import { decodeFrames, type Encoding, type FrameRun, prefault } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import type { Selection } from "../shared/format";
import { type Chunk, STAMP_BYTES, type Stream } from "./chunks";
import type { Timeline } from "./timeline";

/** A part of a chunk that is short enough to be read whole, from the stream's sample `first` on. */
export interface Piece extends Chunk {
  first: number;
}

const PIECE = { bytes: 1 << 18, samples: 4096 };
/** What one native call decodes, at least. */
const BATCH = { bytes: 1 << 20, samples: 4096 };

const ENCODINGS: Record<string, Encoding> = {
  int8: "int8",
  int16: "int16le",
  int32: "int32le",
  int64: "int64le",
  float32: "float32le",
  double64: "float64le",
};

/** Gives `visit` the stamp of each whole sample, up to `most`. One that is left out follows from the nominal rate. */
export async function walkStamps(
  file: FileBytes,
  { chunks, frameBytes, sfreq }: Stream,
  most: number,
  visit: (time: number, position: number) => void,
  signal?: AbortSignal,
): Promise<Piece[]> {
  const pieces: Piece[] = [];
  const period = sfreq > 0 ? 1 / sfreq : 0;
  let [first, time] = [0, 0];
  for (const chunk of chunks) {
    let { position, samples: left } = chunk;
    while (left > 0 && first < most) {
      await yieldToEventLoop(signal);
      const length = Math.min(chunk.end - position, PIECE.bytes + frameBytes);
      const begin = file.seek(position, length);
      const { view } = file;
      const wanted = Math.min(left, PIECE.samples, most - first);
      let at = begin;
      let samples = 0;
      for (; samples < wanted && at < begin + length; samples++) {
        const isStamped = view.getUint8(at) !== 0;
        const next = at + 1 + (isStamped ? STAMP_BYTES : 0) + frameBytes;
        if (next > begin + length) break;
        time = isStamped ? view.getFloat64(at + 1, true) : time + period;
        visit(time, position);
        at = next;
      }
      if (samples === 0) break;
      pieces.push({ position, end: position + at - begin, samples, first });
      position += at - begin;
      first += samples;
      left -= samples;
    }
  }
  return pieces;
}

export function selectSamples(
  file: FileBytes,
  stream: Stream,
  pieces: readonly Piece[],
  { sfreq, nTimes, runs, gaps }: Timeline,
): Selection {
  const { format, frameBytes, nChan: channels } = stream;
  const encoding = ENCODINGS[format];
  /** The number of samples before a column. */
  const samplesBefore = (column: number): number => {
    const run = runs[Math.max(firstWhere(runs, ({ start }) => start > column) - 1, 0)];
    return run.first + Math.min(column, run.stop) - run.start;
  };
  const read: Selection["read"] = async (picks, start, target, call) => {
    const [from, to] = [samplesBefore(start), samplesBefore(start + target.times)];
    let r = firstWhere(runs, ({ stop }) => stop > start);
    let p = firstWhere(pieces, ({ first, samples }) => first + samples > from);
    const end = from < to ? firstWhere(pieces, ({ first }) => first >= to) : p;
    if (p === end) return;
    const spanned = pieces[end - 1].end - pieces[p].position;
    const bytes = Buffer.allocUnsafeSlow(Math.min(spanned, BATCH.bytes + PIECE.bytes + frameBytes));
    // No batch is large enough for the decoder to do this.
    if (2 * (to - from) >= target.times) await prefault(target, call);
    while (p < end) {
      await yieldToEventLoop(call.signal);
      const base = pieces[p].position;
      const most = pieces[p].first + BATCH.samples;
      let last = p;
      while (last + 1 < end && pieces[last + 1].end - base <= bytes.length && pieces[last + 1].first < most)
        last++;
      file.copy(bytes.subarray(0, pieces[last].end - base), base);
      const frames: FrameRun[] = [];
      let packed = 0;
      for (; p <= last; p++) {
        const { position, first, samples } = pieces[p];
        const stop = Math.min(first + samples, to);
        for (let sample = first, at = position - base; sample < stop; sample++, at += frameBytes) {
          at += bytes[at] === 0 ? 1 : 1 + STAMP_BYTES;
          if (at + frameBytes > bytes.length) throw file.error("it changed after it was opened.", "EXG_IO");
          if (sample < from) continue;
          while (r + 1 < runs.length && runs[r + 1].first <= sample) r++;
          const column = runs[r].start + sample - runs[r].first - start;
          // Without their stamps, frames lie end to end and are decoded many at a time.
          bytes.copyWithin(packed, at, at + frameBytes);
          const run = frames.at(-1);
          if (run && run.column + run.frames === column) run.frames++;
          else frames.push({ byteOffset: packed, frames: 1, column, encoding });
          packed += frameBytes;
        }
      }
      const progress = (pieces[last].first - from) / (to - from);
      await decodeFrames(bytes, { channels, picks, runs: frames }, target, {
        ...call,
        onProgress: undefined,
      });
      call.onProgress?.(p === end ? 1 : Math.max(progress, 0));
    }
  };
  const fitsFloat32 = format === "int8" || format === "int16" || format === "float32";
  return { sfreq, nTimes, firstSamp: 0, fitsFloat32, isGapless: gaps.length === 0, gaps, read };
}
