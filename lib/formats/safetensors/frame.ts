// A file whose samples are written apart from everything around them.

import { throwIfAborted } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import { dtypeOf } from "../../model/samples";
import type { Dtype, Samples } from "../../model/types";
import type { Positioned, Writable } from "../shared/atomic";
import { DTYPES, sizeOf } from "./dtypes";
import { type OutputTensor, planTensors, writeData } from "./write";

const MOVED_AT_ONCE = 2 ** 23;

/** A file without its samples. */
export interface Frame {
  /** The position and size of the samples, and the size of the whole file. */
  samplesAt: number;
  sampleBytes: number;
  size: number;
  /** Writes in the order of the file, and calls `samples` when it is their turn. */
  write(file: Writable, samples?: () => Promise<void>): Promise<void>;
}

/** Stands for the samples in a list of tensors. Those that have it must follow each other, and be of one type. */
export const SAMPLES = new Float32Array(0);

export const STORED_AS = { float32: "F32", float64: "F64" } as const;

function bytesOf(tensors: readonly OutputTensor[]): number {
  return tensors.reduce((sum, { dtype, shape }) => sum + sizeOf(shape) * DTYPES[dtype].bytes, 0);
}

export async function tensorFrame(
  groups: readonly Iterable<OutputTensor>[],
  metadata: object | undefined,
  { signal }: CallOptions,
): Promise<Frame> {
  const { header, ordered, dataBytes } = await planTensors(groups, metadata, { signal });
  const head = Buffer.concat(header);
  const first = ordered.findIndex(({ data }) => data === SAMPLES);
  const before = ordered.slice(0, Math.max(first, 0));
  const after = ordered.slice(before.length).filter(({ data }) => data !== SAMPLES);
  const [samplesAt, size] = [head.length + bytesOf(before), head.length + dataBytes];
  const end = size - bytesOf(after);
  const write = async (file: Writable, samples?: () => Promise<void>): Promise<void> => {
    await file.write(head, 0);
    await writeData(before, samplesAt - head.length, file, head.length, { signal });
    await samples?.();
    await writeData(after, size - end, file, end, { signal });
  };
  return { samplesAt, sampleBytes: end - samplesAt, size, write };
}

/** Writes samples as `dtype`, a little at a time. */
export function writeSamples(
  data: Samples,
  file: Writable,
  position: number,
  call: CallOptions,
  dtype: Dtype = "float32",
): Promise<void> {
  const tensors = [{ name: "the samples", dtype: STORED_AS[dtype], shape: [data.length], data }];
  return writeData(tensors, bytesOf(tensors), file, position, call);
}

/** As `writeSamples`, without a copy where the type fits. No caller may hold `data`, since it is read off the thread. */
export function writeOwnSamples(
  data: Samples,
  file: Positioned,
  position: number,
  { signal }: CallOptions,
  dtype: Dtype = "float32",
): Promise<void> {
  throwIfAborted(signal);
  if (dtypeOf(data) === dtype) return file.write(data, position);
  return writeSamples(data, file, position, { signal }, dtype);
}

/** Writes the frame around samples that lie at `from`, and first moves them if its header has another length. */
export async function closeFrame(
  file: Positioned,
  frame: Frame,
  from: number,
  { signal }: CallOptions,
): Promise<void> {
  const to = frame.samplesAt;
  const bytes = from === to ? 0 : frame.sampleBytes;
  const room = new Uint8Array(Math.min(MOVED_AT_ONCE, bytes));
  for (let done = 0; done < bytes; done += room.length) {
    throwIfAborted(signal);
    const part = room.subarray(0, Math.min(room.length, bytes - done));
    const at = to < from ? done : bytes - done - part.length;
    await file.read(part, from + at);
    await file.write(part, to + at);
  }
  await frame.write(file);
  await file.truncate(frame.size);
}
