import { types } from "node:util";
import { invalid } from "./errors";
import { layoutOf } from "./layout";
import { isSamples } from "./samples";
import { count, show, suggestion } from "./text";
import type { Annotation, Dtype, Samples } from "./types";

/** Where a channel is wired: its bank, and its electrode within that bank, from 1. */
export interface ChunkChannel {
  /** Names the channels that one converter samples in turn. */
  bank: string;
  /** The place within the bank, from 1. */
  elec: number;
}

/** A chunk as processors take it. In a variable, its shape and layout widen to these types, and are checked on arrival. */
export interface ChunkInput {
  /** The samples. Int16 comes out as float32, unscaled. */
  data: Float32Array | Float64Array | Int16Array;
  /** Two lengths, in the order of `layout`. */
  shape: readonly number[];
  /** "interleaved" is [times, channels], the default; "planar" is [channels, times], as a recording is. */
  layout?: "interleaved" | "planar" | (string & {});
  /** The sampling rate, in Hz. */
  sfreq: number;
  /** The time of the first sample, in seconds. By default it follows on from the last chunk, from 0. */
  offset?: number;
  /** Names the stream. When it changes, a processor starts afresh. */
  key?: string;
  /** Where each channel is wired. By default banks are runs of `bankSize` channels. */
  channels?: readonly ChunkChannel[];
  /** One entry for each sample: 0 where it should not be trusted. */
  reliable?: Uint8Array;
  /** For `StreamDejitter`: when each sample arrived, in seconds. */
  timestamps?: ArrayLike<number>;
  /** For `StreamDejitter`: the device's count of each sample. */
  counters?: ArrayLike<number>;
  /** For `createStream`: markers and spans, on the clock of `offset`. They may lie in earlier chunks. */
  annotations?: readonly Annotation[];
  /** The stream starts afresh with this chunk. */
  reset?: boolean;
}

/** Some consecutive samples of a stream. */
export interface Chunk extends ChunkInput {
  shape: [number, number];
  layout?: "interleaved" | "planar";
  channels?: ChunkChannel[];
}

/** A chunk as processors return it. */
export interface OutputChunk<Data extends Samples = Samples> extends Chunk {
  data: Data;
  layout: "interleaved" | "planar";
  offset: number;
}

export interface ProcessOptions {
  /**
   * Where to put the samples: an array of the result's type, which may be longer than they are. One that is too short
   * is refused before the chunk is taken or, where the length can't be told beforehand, left alone. The aligner,
   * causal filters, and average and median references accept the chunk's own `data`. By default a new array.
   */
  out?: Samples;
}

/** What `chain` and `toTransform` take, be it ours or your own. */
export interface StreamProcessor<Output = OutputChunk> {
  /** Takes the next chunk and gives the result so far, which may have no samples. */
  process(chunk: Chunk, options?: ProcessOptions): Output;
  /** Ends the stream and gives what was held back; undefined if no chunk has come. */
  flush(): Output | undefined;
  /** Forgets the stream, and what was held back. */
  reset(): void;
  /** Seconds from an instant's input to its output. Undefined until the rate is known. */
  readonly latency: number | undefined;
}

/** A processor that checks its chunks itself, as all of ours do. */
export interface CheckedProcessor<Output = OutputChunk> extends StreamProcessor<Output> {
  process(chunk: ChunkInput, options?: ProcessOptions): Output;
}

/** All about a chunk but its samples. */
export interface Head {
  times: number;
  nChan: number;
  /** What its samples become: float32 for int16. */
  dtype: Dtype;
  sfreq: number;
  key: string | undefined;
  channels: ChunkChannel[] | undefined;
  reset: boolean;
}

const isLength = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

function refuse(caller: string, field: string, expected: string, got: unknown): never {
  throw invalid(`${caller}: ${field} must be ${expected}; got ${show(got)}.`);
}

/** Checked by hand, not by schema: this runs a thousand times a second. */
export function headOf(caller: string, chunk: ChunkInput): Head {
  if (typeof chunk !== "object" || chunk === null)
    refuse(caller, "the chunk", "an object with data, shape and sfreq", chunk);
  const { data, shape, layout, sfreq, offset, key, channels, reliable } = chunk as Chunk;
  if (!isSamples(data) && !types.isInt16Array(data))
    refuse(caller, "data", "a Float32Array, Float64Array or Int16Array", data);
  if (!Array.isArray(shape) || shape.length !== 2 || !isLength(shape[0]) || !isLength(shape[1])) {
    refuse(caller, "shape", "two lengths", shape);
  }
  if (layout !== undefined && layout !== "interleaved" && layout !== "planar") {
    refuse(caller, "layout", '"interleaved" or "planar"', layout);
  }
  if (!(Number.isFinite(sfreq) && sfreq > 0)) refuse(caller, "sfreq", "a positive number", sfreq);
  if (offset !== undefined && !Number.isFinite(offset)) refuse(caller, "offset", "a finite number", offset);
  if (key !== undefined && typeof key !== "string") refuse(caller, "key", "a string", key);
  const size = shape[0] * shape[1];
  if (size !== data.length) {
    throw invalid(
      `${caller}: the shape ${show(shape)} needs ${count(size)} values, but data has ${count(data.length)}.`,
    );
  }
  const nChan = shape[layoutOf(chunk) === "planar" ? 0 : 1];
  if (nChan === 0) refuse(caller, "shape", "that of at least one channel", shape);
  if (channels !== undefined && !(Array.isArray(channels) && channels.length === nChan)) {
    refuse(caller, "channels", `an array with an entry for each of the ${nChan} channels`, channels);
  }
  if (reliable !== undefined && !(types.isUint8Array(reliable) && reliable.length === size)) {
    refuse(caller, "reliable", `a Uint8Array of ${count(size)} values`, reliable);
  }
  const dtype = data.BYTES_PER_ELEMENT === 8 ? "float64" : "float32";
  return { times: size / nChan, nChan, dtype, sfreq, key, channels, reset: chunk.reset === true };
}

/** The `out` of a call's options, checked to hold the result that `head` describes. */
export function checkOut(
  caller: string,
  options: ProcessOptions | undefined,
  head: Head,
): Samples | undefined {
  if (options === undefined) return undefined;
  if (typeof options !== "object" || options === null || ArrayBuffer.isView(options)) {
    refuse(caller, "options", "an object such as { out }", options);
  }
  for (const name in options) {
    if (name !== "out") throw invalid(`${caller}: unknown option ${show(name)}.${suggestion(name, ["out"])}`);
  }
  const { out } = options;
  if (out === undefined) return undefined;
  const isWide = head.dtype === "float64";
  if (!(isWide ? types.isFloat64Array(out) : types.isFloat32Array(out))) {
    refuse(caller, "out", isWide ? "a Float64Array" : "a Float32Array", out);
  }
  const needed = head.times * head.nChan;
  if (out.length < needed) {
    throw invalid(`${caller}: out has ${count(out.length)} values, but the result has ${count(needed)}.`);
  }
  return out;
}

/** One chunk of the samples of two, which follow each other in one stream. */
export function joinChunks(first: OutputChunk, second: OutputChunk): OutputChunk {
  if (second.data.length === 0) return first;
  if (first.data.length === 0) return second;
  const isPlanar = first.layout === "planar";
  const rows = isPlanar ? first.shape[0] : 1;
  const [a, b] = [first.data.length / rows, second.data.length / rows];
  const join = <T extends Samples | Uint8Array>(head: T, tail: T): T => {
    const joined = new (head.constructor as new (length: number) => T)(rows * (a + b));
    for (let row = 0; row < rows; row++) {
      joined.set(head.subarray(row * a, (row + 1) * a), row * (a + b));
      joined.set(tail.subarray(row * b, (row + 1) * b), row * (a + b) + a);
    }
    return joined;
  };
  const maskOf = ({ reliable, data }: OutputChunk): Uint8Array =>
    reliable ?? new Uint8Array(data.length).fill(1);
  const shape: [number, number] = isPlanar
    ? [rows, a + b]
    : [first.shape[0] + second.shape[0], first.shape[1]];
  const joined = { ...first, data: join(first.data, second.data), shape };
  if (first.reliable || second.reliable) joined.reliable = join(maskOf(first), maskOf(second));
  return joined;
}
