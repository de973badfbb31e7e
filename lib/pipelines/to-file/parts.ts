// Splits a plan into parts that each fit a little memory: stretches of time or, for resampling, groups of channels.

import { range } from "../../core/channels";
import { runJob } from "../../core/jobs";
import type { NativeArgs } from "../../core/native";
import { whileFinite } from "../../core/non-finite";
import type { CallOptions } from "../../core/options";
import { plainRows, type RowInput, type Segment } from "../../core/rows";
import { runtime } from "../../core/runtime";
import { allocate } from "../../core/samples";
import type { Stretch } from "../../core/segments";
import type { Samples } from "../../core/types";
import type { StoredRows } from "../../formats/raw";
import { type Picked, regionOf } from "../input";
import { type Plan, runPlan } from "../recipe";
import type { Spill } from "./spill";

/** Tests lower these, to reach every seam with small recordings. */
export const tuning = {
  /** Up to this size, the input and the result are held whole. */
  wholeBytes: 192 * 2 ** 20,
  /** The samples of all channels that a part holds, in and out. */
  partSamples: 2 ** 23,
};

export interface Source {
  caller: string;
  picked: Picked;
  store: StoredRows;
}

/** A block of the result: some epochs of some channels. */
export interface Part {
  firstEpoch: number;
  epochs: number;
  firstRow: number;
  rows: number;
  /** Computes [epochs, rows, window], valid until the next part runs. `extra` joins the native job's arguments. */
  run(extra: NativeArgs): Promise<Float32Array>;
}

function inputOf({ rows, dataNorm }: Plan, data: Samples, times: number): RowInput {
  return { data, times, rows, reference: dataNorm === undefined ? undefined : rows };
}

/** Runs `work` on a stretch that has been read, and names a non-finite sample by its place in the recording. */
function onStretch(
  { caller, picked }: Source,
  data: Samples,
  { start, length }: Stretch,
  call: CallOptions,
  work: () => Promise<void>,
): Promise<void> {
  const region = regionOf(caller, { ...picked, data, times: length, segments: [{ start: 0, length }] });
  return whileFinite({ ...region, firstSample: start }, call, work);
}

/** Each segment in stretches of about a part's size, with the share of the work that is done after each. */
export function* stretchesOf({ picked }: Source): Generator<Stretch & { done: number }> {
  const step = stretchLength(picked);
  for (const { start, length } of picked.segments) {
    for (let at = start; at < start + length; at += step) {
      const part = Math.min(step, start + length - at);
      yield { start: at, length: part, done: (at + part) / picked.times };
    }
  }
}

export function stretchLength({ storedNames, times }: Picked): number {
  return Math.min(Math.ceil(tuning.partSamples / storedNames.length), times);
}

/** For filters alone. Each part reads as far past its epochs as the filters reach, and drops that from its result. */
export function partsByTime(source: Source, plan: Plan, call: CallOptions): Part[] {
  const [, nChan, window] = plan.epochs.shape;
  const nStored = source.picked.storedNames.length;
  const reach = plan.filters.reduce((most, { delay }) => Math.max(most, delay), 0);
  const step =
    window * Math.ceil(Math.max(tuning.partSamples / Math.max(nChan, nStored), 8 * reach) / window);
  const longest = plan.segments.reduce((most, { length }) => Math.max(most, length), 0);
  const room = allocate(source.store.dtype, nStored * Math.min(step + 2 * reach, longest));
  const results = allocate("float32", nChan * Math.min(step, longest));
  return plan.segments.flatMap(({ start, length, stages, outStart }) =>
    range(Math.ceil(length / step)).map((i): Part => {
      const [from, to] = [i * step, Math.min((i + 1) * step, length)];
      const [first, end] = [Math.max(from - reach, 0), Math.min(to + reach, length)];
      const read = { start: start + first, length: end - first };
      const segments: Segment[] = [
        {
          start: 0,
          length: read.length,
          stages,
          outStart: 0,
          keep: { start: from - first, length: to - from },
        },
      ];
      const epochs = Math.floor((to - from) / window);
      const run = async (extra: NativeArgs): Promise<Float32Array> => {
        const data = await source.store.read(read.start, read.start + read.length, call, room);
        const out = results.subarray(0, epochs * nChan * window);
        const args = { input: inputOf(plan, data, read.length), segments, out, ...extra };
        await onStretch(source, data, read, call, () => runPlan(plan, args, call));
        return out;
      };
      return { firstEpoch: outStart + from / window, epochs, firstRow: 0, rows: nChan, run };
    }),
  );
}

/** Writes the plan's rows, referenced and in float64, to `spill`: one pass over the file, however many channels. */
export async function spillRows(
  source: Source,
  plan: Plan,
  spill: Spill,
  { onProgress, ...call }: CallOptions,
): Promise<void> {
  const [, nChan] = plan.epochs.shape;
  const longest = stretchLength(source.picked);
  const room = allocate(source.store.dtype, source.picked.storedNames.length * longest);
  const results = allocate("float64", nChan * longest);
  for (const stretch of stretchesOf(source)) {
    const { start, length } = stretch;
    const data = await source.store.read(start, start + length, call, room);
    const out = results.subarray(0, nChan * length);
    const segments = [{ start: 0, length, stages: [], outStart: 0 }];
    const args = {
      input: inputOf(plan, data, length),
      filters: [],
      segments,
      out,
      outRows: Int32Array.from(range(nChan)),
      outTimes: length,
    };
    await onStretch(source, data, stretch, call, () => runJob("transformRows", args, call));
    await spill.write(start, out);
    onProgress?.(stretch.done);
  }
}

/** For resampling, where each output depends on its whole channel: at least one channel for each thread. */
export function partsByChannel(spill: Spill, times: number, plan: Plan, call: CallOptions): Part[] {
  const [epochs, nChan, window] = plan.epochs.shape;
  const threads = Math.min(call.threads ?? Number.POSITIVE_INFINITY, runtime().threads);
  const group = Math.min(
    Math.max(threads, Math.floor(tuning.partSamples / Math.max(times, epochs * window))),
    nChan,
  );
  const room = allocate("float64", group * times);
  const results = allocate("float32", group * epochs * window);
  return range(Math.ceil(nChan / group)).map((i): Part => {
    const rows = Math.min(group, nChan - i * group);
    const run = async (extra: NativeArgs): Promise<Float32Array> => {
      const [data, out] = [room.subarray(0, rows * times), results.subarray(0, rows * epochs * window)];
      await spill.readRows(i * group, data);
      await runPlan(
        plan,
        { input: { data, times, rows: plainRows(range(rows)) }, segments: plan.segments, out, ...extra },
        call,
      );
      return out;
    };
    return { firstEpoch: 0, epochs, firstRow: i * group, rows, run };
  });
}
