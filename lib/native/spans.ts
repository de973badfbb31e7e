// Which bytes a decoder will read, so that a file that lies elsewhere can fetch them first.

import type { DecodeTarget, Encoding, FrameRun, PathOrBytes, RecordLayout, SignalLayout } from "./decode";

/** The bytes from `start` up to `end`. */
export type Span = readonly [start: number, end: number];

/** `count` pieces of `width` bytes that lie `stride` apart from `position` on. */
export interface Pieces {
  position: number;
  stride: number;
  count: number;
  width: number;
}

/** A file that lies elsewhere. Both methods give a local copy, in which only what has been fetched is true. */
export interface Remote {
  fetch(spans: readonly Span[], signal?: AbortSignal): Promise<PathOrBytes>;
  fetchPieces(pieces: Pieces, signal?: AbortSignal): Promise<PathOrBytes>;
}

export function isRemote(source: PathOrBytes | Remote): source is Remote {
  return typeof source !== "string" && "fetchPieces" in source;
}

/** A longer record, such as a planar file's only one, is fetched row by row. */
const SHORT_RECORD_BYTES = 2 ** 20;

function widthOf(encoding: Encoding | "packed12"): number {
  return Number(/\d+/.exec(encoding)?.[0]) / 8;
}

export function frameSpans(channels: number, runs: readonly FrameRun[]): Span[] {
  return runs.map(({ byteOffset, frames, encoding }) => [
    byteOffset,
    byteOffset + frames * channels * widthOf(encoding),
  ]);
}

export function recordSpans(layout: RecordLayout, { times }: DecodeTarget): Span[] {
  const { recordBytes, recordSamples } = layout;
  const width = widthOf(layout.encoding);
  const spans: Span[] = [];
  for (const { byteOffset, records, column } of layout.runs) {
    const first = Math.max(Math.floor(-column / recordSamples), 0);
    const end = Math.min(Math.ceil((times - column) / recordSamples), records);
    if (recordBytes <= SHORT_RECORD_BYTES) {
      spans.push([byteOffset + first * recordBytes, byteOffset + end * recordBytes]);
      continue;
    }
    for (let record = first; record < end; record++) {
      const start = column + record * recordSamples;
      const [from, to] = [Math.max(-start, 0), Math.min(times - start, recordSamples)];
      for (const offset of layout.rowOffsets) {
        const row = byteOffset + record * recordBytes + offset;
        spans.push([row + from * width, row + to * width]);
      }
    }
  }
  return spans;
}

export function signalSpan(layout: SignalLayout, { times }: DecodeTarget): Span {
  const { byteOffset, frames, frameColumns, start } = layout;
  const frameBytes = layout.frameSamples * widthOf(layout.encoding);
  const end = Math.min(Math.ceil((start + times) / frameColumns), frames);
  // Two packed samples share three bytes, so a frame's neighbours may hold a part of it.
  return [
    byteOffset + Math.max(Math.floor(Math.floor(start / frameColumns) * frameBytes) - 2, 0),
    byteOffset + Math.ceil(end * frameBytes) + 2,
  ];
}
