// Lets a step on recordings take epochs: it is planned for one epoch, and its operators then run on batches of them.

import type { Context, EpochsHeader, Header, Plan, StepDefinition } from "../../engine/contract";
import { isRecordingHeader } from "../../engine/contract";
import type { BatchOutput, Combine, Operator, Resample, Tile } from "../../engine/operators";
import { perBatch } from "../../engine/operators";
import { nativeRows } from "../../engine/rows/rows";
import { copyJob, transformWork, writable } from "../../engine/transform";
import { resampleTriggers, triggerWarnings } from "../../engine/triggers";
import { channelFields } from "../../model/channel-fields";
import { range } from "../../model/channels";
import type { FullEpochs } from "../../model/recording";
import { allocateLike, allocateUnsetLike } from "../../model/samples";
import type { Samples, Tensor } from "../../model/types";
import { plainRows } from "../../native/rows";
import type { Work } from "../../native/work";
import { isWork } from "../../native/work";
import { isGap } from "../events/rejection";

type Open<Options, Model> = (
  header: Header,
  options: Options,
  context: Context<Model>,
  epochs?: EpochsHeader,
) => Plan | Plan[] | Work<Plan | Plan[]>;

/** Those channels of every epoch, as rows of [epochs × channels, times]. */
function rowsOf({ shape: [epochs, nChan] }: Tensor, channels: readonly number[]): number[] {
  return range(epochs).flatMap((epoch) => channels.map((channel) => epoch * nChan + channel));
}

function* combined(batch: FullEpochs, rows: Tensor, { terms }: Combine): Work<Samples> {
  const [epochs, nChan, times] = batch.shape;
  const sums = range(epochs).flatMap((epoch) =>
    terms.map((sum) => sum.map(({ channel, gain }) => ({ channel: epoch * nChan + channel, gain }))),
  );
  const stored = range(rows.shape[0]);
  const input = {
    data: rows.data,
    times,
    rows: nativeRows(sums, stored, { data: rows.data, times, first: 0, slots: stored }),
  };
  const out = allocateUnsetLike(rows.data, sums.length * times);
  const segments = [{ start: 0, length: times, stages: [], outStart: 0, passesNonFinite: true }];
  yield {
    name: "transformRows",
    args: {
      input,
      filters: [],
      segments,
      out,
      outRows: Int32Array.from(sums.keys()),
      outTimes: times,
      fresh: true,
    },
  };
  return out;
}

function* resampled(caller: string, batch: FullEpochs, rows: Tensor, operator: Resample): Work<BatchOutput> {
  const { triggers, times: outTimes } = operator;
  const channels = range(batch.shape[1]).filter((channel) => !triggers.includes(channel));
  const input = { data: rows.data, times: rows.shape[1], rows: plainRows(rowsOf(batch, channels)) };
  const data = allocateLike(rows.data, rows.shape[0] * outTimes);
  const segments = operator.segments.map(({ start, length, stages, outStart }) => ({
    start,
    length,
    stages,
    outStart,
  }));
  const args = { input, filters: [], segments, out: data, outRows: input.rows.stored, outTimes, fresh: true };
  yield { name: "transformRows", args, reads: { caller, ...batch, rows: channels } };
  if (triggers.length === 0) return { data };
  const counts = new Float64Array(2 * triggers.length);
  for (const [i, count] of (yield* resampleTriggers(
    rows,
    rowsOf(batch, triggers),
    data,
    operator.triggerRatio,
  )).entries())
    counts[i % counts.length] += count;
  return {
    data,
    warnings: triggerWarnings(
      triggers.map((row) => batch.chNames[row]),
      counts,
    ),
  };
}

function* applyToEpochs(
  caller: string,
  operator: Operator,
  batch: FullEpochs,
  inPlace: boolean,
): Work<BatchOutput> {
  const { data, chNames } = batch;
  const [epochs, nChan, times] = batch.shape;
  const rows = { data, shape: [epochs * nChan, times], chNames: range(epochs).flatMap(() => chNames) };
  switch (operator.kind) {
    case "combine":
      return { data: yield* combined(batch, rows, operator) };
    case "resample":
      return yield* resampled(caller, batch, rows, operator);
    case "convolve":
      return {
        data: yield* transformWork(
          rows,
          { caller, ...operator, channels: rowsOf(batch, operator.channels) },
          inPlace,
        ),
      };
    case "crop": {
      const { start, length } = operator;
      const out = allocateUnsetLike(data, rows.shape[0] * length);
      yield copyJob(
        data,
        out,
        range(rows.shape[0]).map((row) => [row * times + start, row * length, length]),
        true,
      );
      return { data: out };
    }
    default: {
      const { channels, reads, segments, run } = operator as Tile;
      if (!reads) {
        const part = {
          channels: rowsOf(batch, channels),
          ids: range(epochs).flatMap(() => channels),
          reads: [],
        };
        return { data: yield* run({ ...rows, ...part, segments, firstSample: 0 }, inPlace) };
      }
      const out = yield* writable(data, inPlace);
      for (let at = 0; at < out.length; at += nChan * times) {
        const epoch = { data: out.subarray(at, at + nChan * times), shape: [nChan, times], chNames };
        yield* run({ ...epoch, channels, ids: channels, reads, segments, firstSample: 0 }, true);
      }
      return { data: out };
    }
  }
}

/** `open`, for a recording or for epochs. With epochs it gets one of them as a recording, and their header too. */
export function onEachEpoch<Options, Model>(
  open: Open<Options, Model>,
): StepDefinition<Options, "recording" | "epochs", Model>["open"] {
  return function* (given, options, context): Work<Plan | Plan[]> {
    const epochs = isRecordingHeader(given) ? undefined : given;
    const { shape, sfreq, warnings, annotations = [] } = given;
    // An epoch has no gaps. Its annotations only follow their channels.
    const one = epochs && {
      ...channelFields(given),
      shape: shape.slice(1),
      sfreq,
      warnings,
      annotations: annotations.filter((each) => !isGap(each)),
    };
    const opened = open(
      one ?? (given as Header),
      epochs ? { ...options, skipByAnnotation: [] } : options,
      context,
      epochs,
    );
    const plans = isWork(opened) ? yield* opened : opened;
    if (!epochs) return plans;
    let before = epochs;
    return [plans].flat().map(({ header, operators }): Plan => {
      const own = header as Header;
      const crop = operators.find((operator) => operator.kind === "crop");
      const { chIds, chBands: _, ...rest } = before;
      before = {
        ...rest,
        ...channelFields(own),
        ...(chIds &&
          own.chNames.every((name) => rest.chNames.includes(name)) && {
            chIds: own.chNames.map((name) => chIds[rest.chNames.indexOf(name)]),
          }),
        ...(rest.annotations && !crop && { annotations: own.annotations }),
        shape: [shape[0], ...own.shape],
        sfreq: own.sfreq,
        tmin: rest.tmin + (crop?.start ?? 0) / rest.sfreq,
        warnings: own.warnings,
      };
      const working = operators.filter(({ kind }) => kind !== "check");
      const apply = perBatch<FullEpochs>(function* (batch, inPlace) {
        let output = { data: batch.data };
        for (const operator of working)
          output = (yield* applyToEpochs(
            context.caller,
            operator,
            { ...batch, data: output.data },
            inPlace || output.data !== batch.data,
          )) as Tensor;
        return output;
      });
      return { header: before, operators: working.length > 0 ? [apply] : [] };
    });
  };
}
