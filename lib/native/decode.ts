import type { CallOptions } from "../model/options";
import type { Late } from "../model/samples";
import type { Records } from "./extremes";
import { type JobArgs, runJob } from "./jobs";
import { frameSpans, isRemote, type Pieces, type Remote, recordSpans, signalSpan } from "./spans";

/** How one sample is stored. The order is that of `Encoding` in native/kernels/decode.h. */
const ENCODINGS = [
  "int16le",
  "int16be",
  "int24le",
  "int32le",
  "int32be",
  "float32le",
  "float32be",
  "float64le",
  "float64be",
  "uint16le",
  "uint8",
  "int8",
  "uint24le",
  "uint32le",
  "int64le",
  "uint64le",
] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** Where decoded samples go. Row r gets stored × gain[r] + offset[r], worked out in float64. */
export interface DecodeTarget {
  /** [rows, times]. What no run covers is left as it is. */
  out: Late;
  times: number;
  gain: Float64Array;
  offset: Float64Array;
}

/** A path, read by native code as it goes, or a file's bytes. */
export type PathOrBytes = string | Uint8Array;
/** Those, or a file from which the bytes that a job reads are fetched first. */
export type ByteSource = PathOrBytes | Remote;

/** Consecutive frames; a frame is one sample of every channel. */
export interface FrameRun {
  byteOffset: number;
  frames: number;
  /** The column of `out` for the first frame. */
  column: number;
  encoding: Encoding;
}

/** Spelled out, since an object that starts with a spread and then grows is slow to make. */
function decoderArgs(
  source: PathOrBytes,
  { out, times, gain, offset }: DecodeTarget,
  layout: JobArgs,
): JobArgs {
  const isPath = typeof source === "string";
  return {
    path: isPath ? source : undefined,
    bytes: isPath ? undefined : source,
    out,
    times,
    gain,
    offset,
    ...layout,
  };
}

/** What a small read from a file costs, in samples of ordinary work. */
const READ_COST = 1000;
const PREFAULT_SAMPLES = 2 ** 21;

/** The pieces, end to end. */
export async function gatherBytes(source: ByteSource, pieces: Pieces, call: CallOptions): Promise<DataView> {
  if (isRemote(source)) return gatherBytes(await source.fetchPieces(pieces, call.signal), pieces, call);
  const out = new Uint8Array(pieces.count * pieces.width);
  const from = typeof source === "string" ? { path: source } : { bytes: source };
  await runJob("gatherBytes", { out, ...from, ...pieces }, call, READ_COST * pieces.count);
  return new DataView(out.buffer);
}

/** Gets the memory of a large target in huge pages, where many small calls are going to fill it. */
export async function prefault(
  { out, times, gain }: DecodeTarget,
  { signal, threads }: CallOptions,
): Promise<void> {
  if (gain.length * times < PREFAULT_SAMPLES) return;
  await runJob("copyBlocks", { out, blocks: new Float64Array(0), fresh: 1 }, { signal, threads });
}

/** Decodes interleaved samples. Row r of the target is channel `picks[r]` of the `channels` in a frame. */
export function decodeFrames(
  source: ByteSource,
  layout: { channels: number; picks: readonly number[]; runs: readonly FrameRun[] },
  target: DecodeTarget,
  call: CallOptions,
): Promise<void> {
  if (isRemote(source)) {
    const fetching = source.fetch(frameSpans(layout.channels, layout.runs), call.signal);
    return fetching.then((local) => decodeFrames(local, layout, target, call));
  }
  const runs = new Float64Array(4 * layout.runs.length);
  let frames = 0;
  layout.runs.forEach((run, i) => {
    runs[4 * i] = run.byteOffset;
    runs[4 * i + 1] = run.frames;
    runs[4 * i + 2] = run.column;
    runs[4 * i + 3] = ENCODINGS.indexOf(run.encoding);
    frames += run.frames;
  });
  const args = decoderArgs(source, target, {
    channels: layout.channels,
    picks: new Int32Array(layout.picks),
    runs,
  });
  return runJob("decodeFrames", args, call, frames * layout.channels);
}

/** Consecutive records; a record holds a stretch of each channel, one channel after another. */
export interface RecordRun {
  byteOffset: number;
  records: number;
  /** The column of `out` for the first record's first sample. Samples outside `out` are left out. */
  column: number;
}

export interface RecordLayout {
  encoding: Encoding;
  recordBytes: number;
  /** Samples of each row in one record. */
  recordSamples: number;
  /** For each row of the target, where its samples start within a record, in bytes. */
  rowOffsets: readonly number[];
  runs: readonly RecordRun[];
}

/** Decodes channel-after-channel samples. A planar file is one long record. */
export function decodeRecords(
  source: ByteSource,
  layout: RecordLayout,
  target: DecodeTarget,
  call: CallOptions,
): Promise<void> {
  if (isRemote(source)) {
    const fetching = source.fetch(recordSpans(layout, target), call.signal);
    return fetching.then((local) => decodeRecords(local, layout, target, call));
  }
  const args = decoderArgs(source, target, {
    encoding: ENCODINGS.indexOf(layout.encoding),
    recordBytes: layout.recordBytes,
    recordSamples: layout.recordSamples,
    rowOffsets: Float64Array.from(layout.rowOffsets),
    runs: Float64Array.from(layout.runs.flatMap((run) => [run.byteOffset, run.records, run.column])),
  });
  const records = target.times / layout.recordSamples + 2;
  const size = typeof source === "string" ? records * layout.recordBytes : 0;
  return runJob("decodeRecords", args, call, Math.max(size / 4, target.gain.length * target.times));
}

/** As `decodeRecords`, for 16-bit integers that stay as they are. `out` is [rows, times]. */
export function copyRecords(
  { source, byteOffset, recordBytes, recordSamples, rowOffsets }: Records,
  start: number,
  out: Int16Array,
  call: CallOptions,
): Promise<void> {
  const times = out.length / rowOffsets.length;
  const runs = [{ byteOffset, records: Math.ceil((start + times) / recordSamples), column: -start }];
  const layout = {
    encoding: "int16le",
    recordBytes,
    recordSamples,
    rowOffsets: [...rowOffsets],
    runs,
  } as const;
  const unused = new Float64Array(rowOffsets.length);
  return decodeRecords(
    source,
    layout,
    { out: (() => out) as never, times, gain: unused, offset: unused },
    call,
  );
}

/** Frames in which a signal may have several samples, and some numbers stand for no sample. */
export interface SignalLayout {
  /** "packed12" is WFDB's format 212: two samples in three bytes. */
  encoding: Encoding | "packed12";
  /** Taken off each stored number. What then equals `invalid` becomes NaN. */
  zero: number;
  invalid: number;
  byteOffset: number;
  /** Columns beyond these frames become NaN. */
  frames: number;
  frameSamples: number;
  /** The columns that a frame fills. A signal with fewer samples than that repeats them. */
  frameColumns: number;
  /** The column, counted from the first frame, at which the target starts. */
  start: number;
  /** The rows of the target to fill, each from `samples` numbers at index `at` of a frame. */
  signals: readonly { row: number; at: number; samples: number }[];
}

export function decodeSignals(
  source: ByteSource,
  layout: SignalLayout,
  target: DecodeTarget,
  call: CallOptions,
): Promise<void> {
  if (isRemote(source)) {
    const fetching = source.fetch([signalSpan(layout, target)], call.signal);
    return fetching.then((local) => decodeSignals(local, layout, target, call));
  }
  const { encoding, zero, invalid, byteOffset, frames, frameSamples, frameColumns, start } = layout;
  const args = decoderArgs(source, target, {
    ...{ zero, invalid, byteOffset, frames, frameSamples, frameColumns, start },
    encoding: encoding === "packed12" ? 0 : ENCODINGS.indexOf(encoding),
    isPacked12: encoding === "packed12",
    signals: Float64Array.from(layout.signals.flatMap(({ row, at, samples }) => [row, at, samples])),
  });
  const stored = (target.times / frameColumns + 1) * frameSamples;
  return runJob("decodeSignals", args, call, Math.max(stored, target.gain.length * target.times));
}
