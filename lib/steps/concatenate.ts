// Joins values that have the same channels: epochs and features one after another, and recordings end to end.

import { joinEpochs, onlyEpochs } from "../engine/batches";
import { kindOf } from "../engine/contract";
import { isNear } from "../engine/models";
import { copyJob } from "../engine/transform";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { joinEventIds } from "../model/events";
import type { Features } from "../model/features";
import type { CallOptions } from "../model/options";
import { callSchema, parseOptions } from "../model/options";
import type { EpochsInput, FullEpochs } from "../model/recording";
import { checkEpochs } from "../model/recording";
import { allocateUnset, dtypeOf } from "../model/samples";
import { show, showList } from "../model/text";
import type { Epochs, FullRecording, Samples } from "../model/types";
import { runJob } from "../native/jobs";
import { pickChannels } from "./channels";
import { badAnnotationFinder } from "./events/rejection";

type Value = FullRecording | FullEpochs | Features;

/** Copies each value's rows, of which there are `rows`, side by side. */
async function joinedSamples(
  values: readonly Value[],
  rows: number,
  { signal, threads }: CallOptions,
): Promise<Samples> {
  const total = values.reduce((sum, { data }) => sum + data.length, 0);
  const dtype = values.every(({ data }) => dtypeOf(data) === "float32") ? "float32" : "float64";
  const out = allocateUnset(dtype, total);
  let column = 0;
  for (const { data } of values) {
    const length = data.length / rows;
    const own = dtypeOf(data) === dtype ? data : Float64Array.from(data);
    const { name, args, size } = copyJob(
      own,
      out,
      range(rows).map((row) => [row * length, (row * total) / rows + column, length]),
      false,
    );
    await runJob(name, args, { signal, threads }, size);
    column += length;
  }
  return out;
}

async function concatenateRecordings(
  all: readonly FullRecording[],
  call: CallOptions,
): Promise<FullRecording> {
  const { segmentStarts: _, ...first } = all[0];
  let times = 0;
  const annotations = all.flatMap((own) => {
    const start = times / first.sfreq;
    const edge = times > 0 ? [{ onset: start, duration: 0, description: "EDGE boundary" }] : [];
    times += own.shape[1];
    // On the first one's clock, which may run a little faster or slower.
    const ratio = own.sfreq / first.sfreq;
    return [
      ...edge,
      ...own.annotations.map((each) => ({
        ...each,
        onset: start + each.onset * ratio,
        duration: each.duration * ratio,
      })),
    ];
  });
  return {
    ...first,
    data: await joinedSamples(all, first.shape[0], call),
    shape: [first.shape[0], times],
    annotations,
  };
}

/** The values must be of one kind, with their channels in one order. */
export async function concatenate<Given extends Value>(
  caller: string,
  all: readonly Given[],
  call: CallOptions,
): Promise<Given> {
  if (kindOf(all[0]) === "recording")
    return (await concatenateRecordings(all as readonly FullRecording[], call)) as Given;
  const parts = all as readonly FullEpochs[];
  const [first] = parts;
  const other = parts.findIndex(
    ({ shape, events }) => shape.slice(1).join() !== first.shape.slice(1).join() || !events !== !first.events,
  );
  if (other >= 0) {
    const what = ({ shape, events }: FullEpochs): string =>
      `${show(shape.slice(1))} ${events ? "with" : "without"} events`;
    throw invalid(
      `${caller}: the epochs of input ${other + 1} are ${what(parts[other])}, and those of the first ${what(first)}. Cut them alike.`,
    );
  }
  const { annotations: _, dropLog: __, ...fields } = joinEpochs([...parts, onlyEpochs(first, [])]);
  const warnings = [
    ...new Map(parts.flatMap((part) => part.warnings).map((each) => [each.message, each])).values(),
  ];
  return {
    ...fields,
    data: await joinedSamples(all, 1, call),
    ...(first.bads && {
      bads: first.chNames.filter((name) => parts.some(({ bads }) => bads.includes(name))),
    }),
    ...(first.eventId && {
      eventId: joinEventIds(
        caller,
        parts.map(({ eventId }) => eventId),
      ),
    }),
    ...(parts.every(({ dropLog }) => dropLog) && { dropLog: parts.flatMap(({ dropLog }) => dropLog ?? []) }),
    warnings,
  } as Given;
}

function liesUnderBad({ annotations = [], onsets, tmin, shape, sfreq }: FullEpochs): boolean {
  const findBad = badAnnotationFinder(annotations);
  return onsets.some((onset) => findBad(onset + tmin, onset + tmin + shape[2] / sfreq) !== undefined);
}

/**
 * The epochs of several recordings as one set, as `mne.concatenate_epochs`. Channels are matched by name, and one that
 * is bad in any is bad in all. Each epoch keeps its onset and event, which count within its own recording.
 */
export async function concatenateEpochs<Given extends EpochsInput>(
  all: readonly Given[],
  options?: CallOptions,
): Promise<Given & Epochs> {
  const caller = "concatenateEpochs";
  const call = parseOptions(caller, callSchema, options);
  if (!Array.isArray(all) || all.length === 0)
    throw invalid(`${caller}: expected an array of one or more sets of epochs; got ${show(all)}.`);
  const checked = all.map((each) => checkEpochs(caller, each));
  const { chNames, sfreq, tmin } = checked[0];
  const aligned: FullEpochs[] = [];
  for (const [i, own] of checked.entries()) {
    if (!isNear(own.sfreq, sfreq) || Math.abs(own.tmin - tmin) > 0.5 / sfreq) {
      throw invalid(
        `${caller}: input ${i + 1} is at ${own.sfreq} Hz from ${own.tmin} s, and the first at ${sfreq} Hz from ${tmin} s. Resample and cut them alike.`,
      );
    }
    if (own.chNames.toSorted().join("\n") !== chNames.toSorted().join("\n"))
      throw invalid(
        `${caller}: input ${i + 1} has the channels ${showList(own.chNames)}, and the first ${showList(chNames)}. Pick the same ones.`,
      );
    const isInOrder = own.chNames.every((name, c) => name === chNames[c]);
    aligned.push(
      isInOrder ? own : ((await pickChannels(own, chNames, { signal: call.signal })) as FullEpochs),
    );
  }
  const joined = await concatenate(caller, aligned, call);
  if (checked.some(liesUnderBad)) {
    const message =
      "Some epochs lie under BAD annotations, which joined epochs don't keep. Call rejectEpochs on each set first.";
    joined.warnings.push({ code: "ANNOTATIONS_DROPPED", message });
  }
  call.onProgress?.(1);
  return joined as unknown as Given & Epochs;
}
