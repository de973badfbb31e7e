// A step's function: its plan, run on whole arrays, one operation after another.

import { range } from "../../model/channels";
import { resolveLimits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import { allocateLike, allocateUnsetLike } from "../../model/samples";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { FullRecording, Samples } from "../../model/types";
import { runJob, stageOf } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import { plainRows } from "../../native/rows";
import { addDoubts } from "../doubts";
import { levelsAt, placeProbes } from "../doubts/sample";
import type { Plan, PlanContext } from "./definition";
import { afterDrops, keptBy } from "./drops";
import { finishEpochs } from "./finish";
import { mixChannels } from "./mix";
import {
  type Combine,
  type Cut,
  type EpochOperation,
  type Judge,
  type LazyRecording,
  type Operation,
  RESHAPING,
  type Resample,
  type Standardize,
} from "./operations";
import { levelsOf, MEASURES, scaleRows } from "./standardize";
import { copyBlocks, keepSamples, type StepCall, transform } from "./transform";

/** The values of all channels in a tile of `scan`. */
const TILE_VALUES = 2 ** 20;

export function contextOf<Prepared = undefined>(
  caller: string,
  { data }: { data: Samples },
  prepared?: Prepared,
): PlanContext<Prepared> {
  return { caller, limits: resolveLimits(), storedBytes: data.byteLength, prepared };
}

/** A recording in memory, for code that is written for one that need not be. */
export function asLazy({ data, ...header }: FullRecording, call: CallOptions): LazyRecording {
  const times = header.shape[1];
  let room = allocateLike(data, 0);
  const read = async (channels: readonly number[], { start, length }: Stretch): Promise<Samples> => {
    if (room.length < channels.length * length) room = allocateUnsetLike(data, channels.length * length);
    const blocks = channels.map((channel, i) => [channel * times + start, i * length, length] as const);
    await copyBlocks(data, room, blocks, { signal: call.signal, threads: call.threads }, false);
    return room.subarray(0, channels.length * length);
  };
  return {
    header,
    read,
    async *scan(channels, segments) {
      const step = Math.ceil(TILE_VALUES / Math.max(channels.length, 1));
      for (const { start, length } of segments) {
        for (let at = start; at < start + length; at += step) {
          const stretch = { start: at, length: Math.min(step, start + length - at) };
          yield { ...stretch, data: await read(channels, stretch) };
        }
      }
    },
  };
}

async function combine(
  caller: string,
  recording: FullRecording,
  { terms }: Combine,
  call: StepCall,
): Promise<Samples> {
  const { data, shape, chNames } = recording;
  const times = shape[1];
  const staysPut =
    terms.length === shape[0] && terms.every((sum, row) => sum.every(({ channel }) => channel === row));
  const onlyMoves = terms.every((sum) => sum.length === 0 || (sum.length === 1 && sum[0].gain === 1));
  const block = (from: number, to: number): [number, number, number] => [from * times, to * times, times];
  if (onlyMoves && staysPut && call.inPlace) {
    await copyBlocks(
      undefined,
      data,
      terms.flatMap((sum, row) => (sum.length === 0 ? [block(row, row)] : [])),
      call,
      false,
    );
    return data;
  }
  if (onlyMoves) {
    const out = allocateLike(data, terms.length * times);
    await copyBlocks(
      data,
      out,
      terms.flatMap((sum, row) => sum.map(({ channel }) => block(channel, row))),
      call,
      true,
    );
    return out;
  }
  const segments = [{ start: 0, length: times }];
  if (staysPut) {
    const channels = range(shape[0]).filter((row) => terms[row][0]?.gain !== 1);
    const rows = {
      ...plainRows(channels),
      gain: Float64Array.from(channels, (row) => terms[row][0]?.gain ?? 0),
    };
    return (await transform(recording, { caller, channels, segments, rows }, call)).data;
  }
  const rows = {
    stored: Int32Array.from(terms, (sum) => sum[0]?.channel ?? 0),
    gain: Float64Array.from(terms, (sum) => sum[0]?.gain ?? 0),
    other: Int32Array.from(terms, (sum) => sum[1]?.channel ?? 0),
    otherGain: Float64Array.from(terms, (sum) => sum[1]?.gain ?? 0),
    offset: new Float64Array(terms.length),
  };
  const out = allocateUnsetLike(data, terms.length * times);
  const whole = [{ ...segments[0], stages: [], outStart: 0 }];
  const args = {
    input: { data, times, rows },
    filters: [],
    segments: whole,
    out,
    outRows: Int32Array.from(terms.keys()),
    outTimes: times,
    fresh: true,
  };
  const read = [...new Set(terms.flat().map(({ channel }) => channel))];
  await whileFinite({ caller, data, shape, chNames, rows: read }, stageOf(call, 0, 0), () =>
    runJob("transformRows", args, call),
  );
  return out;
}

async function resample(
  caller: string,
  recording: FullRecording,
  operation: Resample,
  result: Plan["header"],
  call: CallOptions,
): Promise<Samples> {
  const { data, shape, chNames } = recording;
  const { triggers, times: outTimes } = operation;
  const channels = range(shape[0]).filter((row) => !triggers.includes(row));
  const out = allocateLike(data, shape[0] * outTimes);
  const input = { data, times: shape[1], rows: plainRows(channels) };
  const segments = operation.segments.map(({ start, length, stages, outStart }) => ({
    start,
    length,
    stages,
    outStart,
  }));
  const args = { input, filters: [], segments, out, outRows: input.rows.stored, outTimes, fresh: true };
  await whileFinite({ caller, data, shape, chNames, rows: channels, segments }, stageOf(call, 0, 0), () =>
    runJob("transformRows", args, stageOf(call, 0, triggers.length > 0 ? 0.95 : 1)),
  );
  if (triggers.length > 0)
    result.warnings.push(
      ...(await operation.resampleTriggers(recording, triggers, out, stageOf(call, 0.95, 1))),
    );
  return out;
}

async function standardize(
  caller: string,
  recording: FullRecording,
  operation: Standardize,
  result: Plan["header"],
  call: StepCall,
): Promise<Samples> {
  const { data, shape, chNames } = recording;
  const { channels, segments, measured } = operation;
  const measures = new Float64Array(MEASURES * channels.length);
  const args = {
    input: { data, times: shape[1], rows: plainRows(channels) },
    filters: [],
    segments: measured.map((segment) => ({ ...segment, stages: [], outStart: 0 })),
    measures,
  };
  const measuring = stageOf(call, 0, 0.4);
  await whileFinite({ caller, data, shape, chNames, rows: channels, segments }, measuring, () =>
    runJob("transformRows", args, measuring),
  );
  const { warnings, fields, ...scale } = operation.settle(
    levelsOf(channels.length, [[range(channels.length), measures]]),
  );
  addDoubts(result.warnings, warnings);
  Object.assign(result, fields);
  const part = { channels, segments, ids: channels, start: 0 };
  return scaleRows(caller, operation, scale).run(recording, part, {
    ...stageOf(call, 0.4, 1),
    inPlace: call.inPlace,
  });
}

function givesCause(recording: FullRecording, { channels, suspects }: Judge): boolean {
  const { data, shape } = recording;
  const segments = segmentsOf(recording);
  if (segments.length === 0) return false;
  const probes = placeProbes(segments, channels.length);
  const isAlike = probes.columns.every((column) =>
    channels.every((row) => data[row * shape[1] + column] === data[channels[0] * shape[1] + column]),
  );
  return suspects(levelsAt(probes, data, shape[1], plainRows(channels)), isAlike, true);
}

export async function cutWindows(
  { data, shape }: FullRecording,
  { channels, starts, window }: Omit<Cut, "kind">,
  call: CallOptions,
): Promise<Samples> {
  const out = allocateUnsetLike(data, starts.length * channels.length * window);
  await runJob(
    "cutWindows",
    { data, times: shape[1], rows: Int32Array.from(channels), starts, window, out },
    call,
    out.length,
  );
  return out;
}

/** The samples after one operation on a recording. It may add to `result`. */
async function applyOperation(
  caller: string,
  recording: FullRecording,
  operation: Exclude<Operation, Judge>,
  result: Plan["header"],
  call: StepCall,
): Promise<Samples> {
  const whole = [{ start: 0, length: recording.shape[1] }];
  switch (operation.kind) {
    case "combine":
      return combine(caller, recording, operation, call);
    case "reference":
      return (
        await transform(
          recording,
          { caller, channels: operation.channels, reference: operation.from, segments: whole },
          call,
        )
      ).data;
    case "mix":
      return (await mixChannels(caller, recording, operation, call)).data;
    case "convolve": {
      const { channels, segments } = operation;
      // No await for the usual phase, so that the job has its buffers before the caller goes on.
      const fir =
        typeof operation.fir === "function" ? await operation.fir(stageOf(call, 0, 0)) : operation.fir;
      return (await transform(recording, { caller, channels, segments, fir }, call)).data;
    }
    case "resample":
      return resample(caller, recording, operation, result, call);
    case "channelwise":
      return operation.run(
        recording,
        { channels: operation.channels, segments: operation.segments, ids: operation.channels, start: 0 },
        call,
      );
    case "crop": {
      const { data, shape } = recording;
      const { start, length } = operation;
      const out = allocateUnsetLike(data, shape[0] * length);
      await copyBlocks(
        data,
        out,
        range(shape[0]).map((row) => [row * shape[1] + start, row * length, length] as const),
        call,
        true,
      );
      return out;
    }
    case "standardize":
      return standardize(caller, recording, operation, result, call);
    case "cut":
      return cutWindows(recording, operation, call);
  }
}

async function applyToEpochs(
  caller: string,
  epochs: FullEpochs,
  operation: EpochOperation,
  call: StepCall,
): Promise<FullEpochs> {
  if (operation.kind === "finish") {
    const data = call.inPlace ? epochs.data : allocateUnsetLike(epochs.data);
    await finishEpochs(caller, epochs, [operation], data, call);
    return { ...epochs, data };
  }
  const reasons = await operation.reasons(epochs, stageOf(call, 0, 0.5));
  const kept = keptBy(reasons);
  const size = epochs.shape[1] * epochs.shape[2];
  const rest = afterDrops(epochs, reasons);
  if (call.inPlace && kept.length === reasons.length)
    return { ...rest, data: await keepSamples(epochs.data, call) };
  const data = allocateUnsetLike(epochs.data, kept.length * size);
  await copyBlocks(
    epochs.data,
    data,
    kept.map((from, to) => [from * size, to * size, size] as const),
    stageOf(call, 0.5, 1),
    true,
  );
  return { ...rest, data };
}

/** `value` is what `plan` was made for. Only with `inPlace` is it changed. */
export async function runAlone<Result extends FullRecording | FullEpochs>(
  caller: string,
  value: FullRecording | FullEpochs,
  plan: Plan,
  call: CallOptions & { inPlace?: boolean },
): Promise<Result> {
  const { data: _, ...result } = plan.header as typeof value;
  const working = plan.operations.filter(({ kind }) => kind !== "judge");
  let current = value;
  let inPlace = call.inPlace ?? false;
  for (const operation of plan.operations) {
    const recording = current as FullRecording;
    if (operation.kind === "judge") {
      if (givesCause(recording, operation))
        addDoubts(result.warnings, await operation.judge(asLazy(recording, call)));
      continue;
    }
    const at = working.indexOf(operation);
    const own = { ...stageOf(call, at / working.length, (at + 1) / working.length), inPlace };
    if (operation.kind === "finish" || operation.kind === "drop") {
      current = await applyToEpochs(caller, { ...result, data: current.data } as FullEpochs, operation, own);
      Object.assign(result, current);
    } else {
      const data = await applyOperation(caller, recording, operation, result, own);
      current = { ...(RESHAPING.includes(operation.kind) ? result : current), data } as typeof value;
    }
    inPlace = true;
  }
  const data = working.length > 0 ? current.data : await keepSamples(value.data, { ...call, inPlace });
  return { ...result, data } as Result;
}
