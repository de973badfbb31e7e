import * as z from "zod/mini";
import { resolveAnnotationChannels } from "./annotations";
import { bandOf, type ChannelFields, channelFields, usualUnit } from "./channel-fields";
import { CHANNEL_TYPES, indicesOfNames, range } from "./channels";
import { invalid } from "./errors";
import { type Event, isEventList } from "./events";
import type { Features } from "./features";
import { transposed } from "./layout";
import { checkLimit } from "./limits";
import { finite, flag, index, names, nonNegative, parseArgument, positive, text } from "./options";
import { isSamples } from "./samples";
import { count, show, suggestion } from "./text";
import type { Epochs, FullRecording, Own, Recording, Samples, Tensor } from "./types";

const tensorShape = {
  data: z.custom<Samples>(isSamples, "a Float32Array or Float64Array"),
  shape: z.array(index, "an array of lengths"),
};
const tensorSchema = z.object(tensorShape, "an object with data and shape");
export const bandList = z.array(
  z.object({ highpass: z.optional(nonNegative), lowpass: z.optional(positive) }),
);
const signalShape = {
  ...tensorShape,
  sfreq: positive,
  chNames: z.optional(names),
  chTypes: z.optional(names),
  chUnits: z.optional(names),
  chBands: z.optional(bandList),
  chPos: z.optional(tensorSchema),
  bads: z.optional(names),
  warnings: z.optional(z.array(z.object({ code: text, message: text }))),
};
export const annotationList = z.array(
  z.object({
    onset: finite,
    duration: nonNegative,
    description: text,
    chNames: z.optional(z.array(text, "an array of strings")),
  }),
);
const recordingSchema = z.object(
  {
    ...signalShape,
    annotations: z.optional(annotationList),
    markerCodes: z.optional(flag),
    lowestSfreq: z.optional(positive),
    segmentStarts: z.optional(z.array(z.object({ sample: index, time: finite }))),
  },
  "an object with data, shape and sfreq ",
);
const epochsSchema = z.object(
  {
    ...signalShape,
    onsets: z.optional(z.custom<Samples>(isSamples, "a Float64Array")),
    tmin: z._default(finite, 0),
    events: z.optional(z.custom<Event[]>(isEventList, "an array of { sample, id }")),
    chIds: z.optional(z.array(index, "an array of whole numbers")),
    annotations: z.optional(annotationList),
  },
  "an object with data, shape and sfreq",
);

function checkShape(caller: string, name: string, { data, shape }: Tensor, axes: readonly string[]): void {
  if (shape.length !== axes.length) {
    throw invalid(`${caller}: the shape of ${name} must be [${axes.join(", ")}]; got ${show(shape)}.`);
  }
  const size = shape.reduce((product, length) => product * length, 1);
  if (size !== data.length) {
    throw invalid(
      `${caller}: the shape ${show(shape)} of ${name} needs ${count(size)} values, but its data has ${count(data.length)}.`,
    );
  }
}

/** Checks that `value` is a tensor with the named axes, whose shape fits its buffer. */
export function checkTensor(caller: string, name: string, value: unknown, axes: readonly string[]): Tensor {
  const tensor = parseArgument(caller, name, tensorSchema, value);
  checkShape(caller, name, tensor, axes);
  return tensor;
}

type SignalFields = ChannelFields & Pick<FullRecording, "warnings">;

function completeChannels(
  caller: string,
  given: z.output<typeof epochsSchema | typeof recordingSchema>,
  nChan: number,
): SignalFields {
  const chNames = given.chNames ? [...given.chNames] : range(nChan).map(String);
  const chTypes = given.chTypes ? [...given.chTypes] : chNames.map(() => "eeg");
  for (const [name, list] of Object.entries({ chNames, chTypes })) {
    if (list.length !== nChan)
      throw invalid(`${caller}: ${name} has ${list.length} entries for ${nChan} channels.`);
  }
  const unknown = chTypes.find((type) => !CHANNEL_TYPES.has(type));
  if (unknown !== undefined) {
    throw invalid(
      `${caller}: ${show(unknown)} is not a channel type.${suggestion(unknown, [...CHANNEL_TYPES])}`,
    );
  }
  if (new Set(chNames).size < nChan) {
    const repeated = chNames.find((name, i) => chNames.indexOf(name) < i);
    throw invalid(`${caller}: chNames has ${show(repeated)} twice. Give each channel its own name.`);
  }
  if (given.chPos) {
    checkShape(caller, "chPos", given.chPos, ["channels", "3"]);
    if (given.chPos.shape[0] !== nChan || given.chPos.shape[1] !== 3) {
      throw invalid(`${caller}: the shape of chPos must be [${nChan}, 3]; got ${show(given.chPos.shape)}.`);
    }
  }
  const chPos = { data: given.chPos?.data.slice() ?? new Float64Array(3 * nChan), shape: [nChan, 3] };
  const bads = indicesOfNames(chNames, given.bads ?? [], "bads").map((i) => chNames[i]);
  const warnings = given.warnings ?? [];
  // No error: a program that spreads a result and gives it other channels may know nothing of these two fields.
  const fitting = <T>(name: string, list?: readonly T[]): T[] | undefined => {
    if (!list || list.length === nChan) return list && [...list];
    const message = `${name} has ${list.length} entries for ${nChan} channels, and was not used.`;
    warnings.push({ code: "OPTION_UNUSED", message });
    return undefined;
  };
  const chUnits = fitting("chUnits", given.chUnits) ?? chTypes.map(usualUnit);
  const chBands = fitting("chBands", given.chBands)?.map(({ highpass, lowpass }) =>
    bandOf(highpass, lowpass),
  );
  return { chNames, chTypes, chUnits, ...(chBands && { chBands }), chPos, bads, warnings };
}

/** A checked recording with every field filled in. It shares nothing with `value` but the samples. */
export function checkRecording<Data extends Samples>(
  caller: string,
  value: Recording<Data>,
): FullRecording<Own<Data>> {
  if (typeof (value as { read?: unknown })?.read === "function")
    throw invalid(`${caller}: it takes samples, and got an open file. Pass await raw.read().`);
  const given = parseArgument(caller, "the recording", recordingSchema, value);
  checkShape(caller, "the recording", given, ["channels", "times"]);
  if (given.data.length === 0) {
    throw invalid(`${caller}: the recording is empty; its shape is ${show(given.shape)}.`);
  }
  if (value.layout === "interleaved") {
    const [times, nChan] = given.shape;
    const data = transposed(value.data, times);
    return checkRecording(caller, { ...value, data, shape: [nChan, times], layout: "planar" });
  }
  checkLimit("maxChannels", given.shape[0], `${caller}: the channel count`);
  const fields = completeChannels(caller, given, given.shape[0]);

  const { shape, sfreq, markerCodes, lowestSfreq, segmentStarts } = given;
  const annotations = resolveAnnotationChannels(given.annotations ?? [], fields.chNames, fields.warnings);
  return {
    // Steps make their result like this array, and only `inPlace` hands back one over shared memory.
    data: value.data as Own<Data>,
    shape,
    sfreq,
    ...fields,
    annotations,
    ...(markerCodes !== undefined && { markerCodes }),
    ...(lowestSfreq && { lowestSfreq }),
    ...(segmentStarts && { segmentStarts }),
  };
}

export type EpochsInput<Data extends Samples = Samples> = Tensor<Data> & { sfreq: number } & Partial<
    Epochs<Data> & Pick<Features, "events" | "eventId">
  >;

export type FullEpochs<Data extends Samples = Samples> = Required<
  Omit<Epochs<Data>, "annotations" | "chIds" | "chBands">
> &
  Pick<Epochs, "annotations" | "chIds" | "chBands"> &
  Pick<Features, "events" | "eventId" | "dropLog">;

/** As `checkRecording`, for epochs; there may be none of them. Fields that a step added, such as `events`, stay. */
export function checkEpochs<Data extends Samples>(
  caller: string,
  value: EpochsInput<Data>,
): FullEpochs<Own<Data>> {
  const given = parseArgument(caller, "the epochs", epochsSchema, value);
  checkShape(caller, "the epochs", given, ["epochs", "channels", "times"]);
  const { shape, sfreq, tmin } = given;
  if (shape[1] === 0 || shape[2] === 0) {
    throw invalid(`${caller}: the epochs have no channels or no samples; their shape is ${show(shape)}.`);
  }
  checkLimit("maxChannels", shape[1], `${caller}: the channel count`);
  if (given.onsets && given.onsets.length !== shape[0]) {
    throw invalid(`${caller}: onsets has ${given.onsets.length} entries for ${shape[0]} epochs.`);
  }
  if (given.events && given.events.length !== shape[0])
    throw invalid(`${caller}: events has ${given.events.length} entries for ${shape[0]} epochs.`);
  if (given.chIds && given.chIds.length !== shape[1])
    throw invalid(`${caller}: chIds has ${given.chIds.length} entries for ${shape[1]} channels.`);
  const onsets = given.onsets
    ? Float64Array.from(given.onsets)
    : new Float64Array(shape[0]).map((_, i) => (i * shape[2]) / sfreq);
  const { chBands: _, ...rest } = value;
  return {
    ...rest,
    data: value.data as Own<Data>,
    shape,
    sfreq,
    ...completeChannels(caller, given, shape[1]),
    onsets,
    tmin,
    ...(given.annotations && { annotations: given.annotations }),
  };
}

/** A recording or epochs, told apart by their rank. */
export type Measured = Recording | EpochsInput;

export function checkMeasured(caller: string, value: Measured): FullRecording | FullEpochs {
  return value?.shape?.length === 3 ? checkEpochs(caller, value) : checkRecording(caller, value);
}

export function isRecording(value: FullRecording | Epochs): value is FullRecording {
  return value.shape.length === 2;
}

/** A recording's own fields, without what a step added for its caller. */
export function recordingHeader(header: Omit<FullRecording, "data">): Omit<FullRecording, "data"> {
  const { shape, sfreq, annotations, warnings, markerCodes, segmentStarts, lowestSfreq } = header;
  const own: Omit<FullRecording, "data"> = { shape, sfreq, ...channelFields(header), annotations, warnings };
  if (markerCodes !== undefined) own.markerCodes = markerCodes;
  if (segmentStarts) own.segmentStarts = segmentStarts;
  if (lowestSfreq) own.lowestSfreq = lowestSfreq;
  return own;
}
