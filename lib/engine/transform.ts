// Filters, references and scales on samples in memory.

import { range } from "../model/channels";
import type { CallOptions } from "../model/options";
import { allocateUnsetLike } from "../model/samples";
import { gapsBetween, type Stretch } from "../model/segments";
import type { FullRecording, Samples, Tensor } from "../model/types";
import type { NativeArgs } from "../native/addon";
import { type Fir, plainRows, type Rows, SEGMENTS_A_JOB } from "../native/rows";
import type { Job, Work } from "../native/work";
import { checkJob, perform } from "../native/work";

export type StepCall = CallOptions & { inPlace: boolean };

export interface Transform {
  caller: string;
  /** The channels to change. The others, and whatever lies between the segments, are kept. */
  channels: readonly number[];
  segments: readonly Stretch[];
  /** Where these samples begin, if they are a tile of a recording. */
  firstSample?: number;
  /** What goes in for each of those channels, unless `reference` or `iir` is given; by default, the channel. */
  rows?: Rows;
  /** Channels whose mean is taken off, over the whole length. */
  reference?: readonly number[];
  fir?: Fir;
  /** Forward and back with `padLength`; without it, forward. */
  iir?: { sections: Float64Array; padLength?: number };
}

/** Copies blocks, each given as [where in data, where in out, count]. Without `data` they become zeros. */
export function copyJob(
  data: Samples | undefined,
  out: Samples,
  blocks: readonly (readonly [number, number, number])[],
  fresh: boolean,
): Job {
  const size = fresh ? out.length : blocks.reduce((sum, block) => sum + block[2], 0);
  return { name: "copyBlocks", args: { data, out, blocks: Float64Array.from(blocks.flat()), fresh }, size };
}

/** The array that work goes on in: a copy or, in place, the same. */
export function* writable(data: Samples, inPlace: boolean): Work<Samples> {
  if (inPlace) return data;
  const out = allocateUnsetLike(data);
  yield { ...copyJob(data, out, [[0, 0, data.length]], true), until: 0.3 };
  return out;
}

/** `checksFirst` says that the job finds a sample that is not finite before it writes any. */
function jobFor(
  data: Samples,
  times: number,
  { channels, segments, rows, reference, fir, iir }: Transform,
): { job: string; args: NativeArgs; checksFirst: boolean } {
  const places = Int32Array.from(channels);
  if (iir) {
    const args = {
      data,
      times,
      rows: places,
      segments: segments.map(({ start, length }) => ({ start, length })),
      ...iir,
    };
    return { job: "filterIir", args, checksFirst: iir.padLength !== undefined };
  }
  const input = { data, times, rows: rows ?? plainRows(channels) };
  if (reference) {
    const averaged = new Set(reference);
    const others = places.filter((row) => !averaged.has(row));
    const args = { input: { ...input, reference: plainRows(reference) }, rows: places, others };
    return { job: "subtractReference", args, checksFirst: true };
  }
  const stages = fir ? [{ kind: "fir", filter: 0 }] : [];
  const args = {
    input,
    filters: fir ? [fir] : [],
    segments: segments.map((segment) => ({ ...segment, stages, outStart: segment.start })),
    outRows: places,
    outTimes: times,
  };
  return { job: "transformRows", args, checksFirst: false };
}

export function* transformWork(
  { data, shape, chNames }: Tensor & { chNames: readonly string[] },
  work: Transform,
  inPlace: boolean,
): Work<Samples> {
  const { caller, channels, segments, firstSample, reference } = work;
  const [nChan, times] = shape;
  const rows = [...new Set([...channels, ...(reference ?? [])])];
  const reads = { caller, data, shape, chNames, rows, segments, firstSample };
  if (segments.length > SEGMENTS_A_JOB) {
    // A list of every gap of every channel would outgrow the samples, so all is copied first.
    const out = yield* writable(data, inPlace);
    const batches = range(Math.ceil(segments.length / SEGMENTS_A_JOB)).map((i) =>
      segments.slice(i * SEGMENTS_A_JOB, (i + 1) * SEGMENTS_A_JOB),
    );
    for (const own of inPlace ? batches : []) yield checkJob({ ...reads, segments: own });
    for (const [i, own] of batches.entries()) {
      const { job, args } = jobFor(data, times, { ...work, segments: own });
      yield {
        name: job,
        args: { ...args, out, fresh: false },
        reads: { ...reads, segments: own },
        until: (i + 1) / batches.length,
      };
    }
    return out;
  }
  const out = inPlace ? data : allocateUnsetLike(data);
  const { job, args, checksFirst } = jobFor(data, times, work);
  const changed = new Set(channels);
  const gaps = gapsBetween(segments, times);
  const kept = (inPlace ? [] : range(nChan)).flatMap((row) =>
    (changed.has(row) ? gaps : [{ start: 0, length: times }]).map(
      ({ start, length }) => [row * times + start, row * times + start, length] as const,
    ),
  );
  const overwrites = inPlace && !checksFirst;
  yield {
    name: job,
    args: { ...args, out, fresh: !inPlace },
    reads,
    overwrites,
    until: kept.length > 0 ? 0.95 : 1,
  };
  if (kept.length > 0) yield copyJob(data, out, kept, false);
  return out;
}

export async function transform<Data extends Samples>(
  recording: FullRecording<Data>,
  work: Transform,
  call: StepCall,
): Promise<FullRecording<Data>> {
  return { ...recording, data: (await perform(transformWork(recording, work, call.inPlace), call)) as Data };
}
