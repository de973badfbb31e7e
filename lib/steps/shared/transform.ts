// What the steps that keep a recording's shape have in common.

import { range } from "../../model/channels";
import { throwIfAborted } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import { allocateUnsetLike } from "../../model/samples";
import { gapsBetween, type Stretch } from "../../model/segments";
import type { FullRecording, Samples } from "../../model/types";
import type { NativeArgs } from "../../native/addon";
import { runJob, stageOf } from "../../native/jobs";
import { checkFinite, whileFinite } from "../../native/non-finite";
import { type Fir, plainRows, type Rows, SEGMENTS_A_JOB } from "../../native/rows";

export type StepCall = CallOptions & { inPlace: boolean };

export interface Transform {
  caller: string;
  /** The channels to change. The others, and whatever lies between the segments, are kept. */
  channels: readonly number[];
  segments: readonly Stretch[];
  /** Where these samples begin, if they are a tile of a recording. */
  start?: number;
  /** What goes in for each of those channels, unless `reference` or `iir` is given; by default, the channel. */
  rows?: Rows;
  /** Channels whose mean is taken off, over the whole length. */
  reference?: readonly number[];
  fir?: Fir;
  /** Forward and back with `padLength`; without it, forward. */
  iir?: { sections: Float64Array; padLength?: number };
}

/** Copies blocks, each given as [where in data, where in out, count]. Without `data` they become zeros. */
export function copyBlocks(
  data: Samples | undefined,
  out: Samples,
  blocks: readonly (readonly [number, number, number])[],
  call: CallOptions,
  fresh: boolean,
): Promise<void> {
  const size = blocks.reduce((sum, block) => sum + block[2], 0);
  const args = { data, out, blocks: Float64Array.from(blocks.flat()), fresh };
  return runJob("copyBlocks", args, call, fresh ? out.length : size);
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

export async function transform<Data extends Samples>(
  recording: FullRecording<Data>,
  work: Transform,
  call: StepCall,
): Promise<FullRecording<Data>> {
  const { caller, channels, segments, start: firstSample, reference } = work;
  const { data, shape, chNames } = recording;
  const [nChan, times] = shape;
  const out = call.inPlace ? data : allocateUnsetLike(data);
  const read = [...new Set([...channels, ...(reference ?? [])])];
  const region = { caller, data, shape, chNames, rows: read, segments, firstSample };
  if (segments.length > SEGMENTS_A_JOB) {
    // A list of every gap of every channel would outgrow the samples, so all is copied first.
    if (!call.inPlace) await copyBlocks(data, out, [[0, 0, data.length]], stageOf(call, 0, 0), true);
    const batches = range(Math.ceil(segments.length / SEGMENTS_A_JOB));
    const regionOf = (i: number): typeof region => ({
      ...region,
      segments: segments.slice(i * SEGMENTS_A_JOB, (i + 1) * SEGMENTS_A_JOB),
    });
    for (const i of call.inPlace ? batches : []) await checkFinite(regionOf(i), call);
    for (const i of batches) {
      const own = regionOf(i);
      const { job, args } = jobFor(data, times, { ...work, segments: own.segments });
      const part = stageOf(call, i / batches.length, (i + 1) / batches.length);
      await whileFinite(own, part, () => runJob(job, { ...args, out, fresh: false }, part));
    }
    return { ...recording, data: out };
  }
  const { job, args, checksFirst } = jobFor(data, times, work);
  const changed = new Set(channels);
  const gaps = gapsBetween(segments, times);
  const kept = (call.inPlace ? [] : range(nChan)).flatMap((row) =>
    (changed.has(row) ? gaps : [{ start: 0, length: times }]).map(
      ({ start, length }) => [row * times + start, row * times + start, length] as const,
    ),
  );
  await whileFinite(region, { ...call, inPlace: call.inPlace && !checksFirst }, () =>
    runJob(job, { ...args, out, fresh: !call.inPlace }, stageOf(call, 0, kept.length > 0 ? 0.95 : 1)),
  );
  if (kept.length > 0) await copyBlocks(data, out, kept, stageOf(call, 0.95, 1), false);
  return { ...recording, data: out };
}

/** The samples for a step that doesn't change them: a copy or, in place, the same buffer. */
export async function keepSamples<Data extends Samples>(data: Data, call: StepCall): Promise<Data> {
  throwIfAborted(call.signal);
  if (call.inPlace) {
    call.onProgress?.(1);
    return data;
  }
  const out = allocateUnsetLike(data);
  await copyBlocks(data, out, [[0, 0, data.length]], call, true);
  return out;
}
