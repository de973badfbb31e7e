import * as z from "zod/mini";
import { type ChannelFields, channelFields } from "../../model/channel-fields";
import type { CheckedProcessor, OutputChunk } from "../../model/chunk";
import type { Features } from "../../model/features";
import { names, nonNegative, oneOf, parseOptions, positive, tied } from "../../model/options";
import { checkRecording } from "../../model/recording";
import type { Dtype, Epochs, Recording, Tensor } from "../../model/types";
import type { StreamEpochs } from "../../stream/epocher";
import { parsePipeline } from "../parse";
import type { GivenBy, PipelineStep, PresetName } from "../step-types";
import { PipelineStream } from "./stream";

const CALLER = "createStream";

export interface StreamOptions {
  /** The labels of the chunks' channels. */
  chNames: readonly string[];
  /** The chunks' rate in Hz. */
  sfreq: number;
  /** Volts for each unit of the chunks' samples, such as 0.25e-6 for int16 counts. Stimulus channels keep their codes. Default: 1. */
  inputScale?: number;
  /** Each channel's type. Default: "eeg" for all. */
  chTypes?: readonly string[];
  /** Each channel's unit, once `inputScale` has been applied. Default: by its type. */
  chUnits?: readonly string[];
  /** The names of the channels that are marked as bad. Default: none. */
  bads?: readonly string[];
  /** The channels' positions in metres, as [channels, 3]. Default: zeros. */
  chPos?: Tensor;
  /** Seconds that a chunk's annotation may come after its samples, for `epochEvents`. Default: 1. */
  maxDelay?: number;
  /** The type of the results' samples. Default: "float32" for a preset's name, and "float64" for a list of steps. */
  dtype?: Dtype;
}

const streamSchema = tied<StreamOptions>()(
  z.strictObject({
    chNames: names.check(z.minLength(1, "at least one name")),
    sfreq: positive,
    inputScale: z._default(positive, 1),
    chTypes: z.optional(names),
    chUnits: z.optional(names),
    bads: z.optional(names),
    chPos: z.optional(z.custom<Tensor>()),
    maxDelay: z._default(nonNegative, 1),
    dtype: z.optional(oneOf("float32", "float64")),
  }),
);

/** The result of a stream's pipeline that cuts no epochs. Its channel fields are shared from call to call. */
export interface StreamChunk extends OutputChunk, ChannelFields, Pick<Epochs, "warnings"> {}

type Made<Step extends PipelineStep> = Extract<GivenBy<Step["step"]>, Features> &
  Pick<StreamEpochs, "onsets" | "reset" | "unreliable">;
type Cut<Step extends PipelineStep> = Extract<GivenBy<Step["step"]>, Epochs>;
type Last<Step extends PipelineStep> = [Made<Step>] extends [never]
  ? [Cut<Step>] extends [never]
    ? StreamChunk
    : StreamEpochs & Pick<Features, "events" | "eventId">
  : Made<Step>;

/** What a stream of these steps gives. Where the steps are known only at run time, it may be any of them. */
export type StreamResult<Step extends PipelineStep = PipelineStep> = PipelineStep extends Step
  ? StreamChunk | StreamEpochs | Made<PipelineStep>
  : Last<Step>;

/** A pipeline as a stream processor. With `flush()`, its results are those of `runPipeline`, however the chunks are cut. */
export function createStream(pipeline: PresetName, options: StreamOptions): CheckedProcessor<StreamEpochs>;
export function createStream<Step extends PipelineStep>(
  pipeline: readonly Step[],
  options: StreamOptions,
): CheckedProcessor<StreamResult<Step>>;
export function createStream(
  pipeline: PresetName | readonly PipelineStep[],
  options: StreamOptions,
): CheckedProcessor<StreamResult>;
export function createStream(
  pipeline: PresetName | readonly PipelineStep[],
  options: StreamOptions,
): CheckedProcessor<unknown> {
  const steps = parsePipeline(pipeline);
  const { inputScale, maxDelay, dtype, ...given } = parseOptions(CALLER, streamSchema, options);
  // The channels are checked as a recording's are.
  const instant = {
    ...given,
    data: new Float64Array(given.chNames.length),
    shape: [given.chNames.length, 1],
  };
  const input = { sfreq: given.sfreq, ...channelFields(checkRecording(CALLER, instant as Recording)) };
  const precision = dtype ?? (typeof pipeline === "string" ? "float32" : "float64");
  return new PipelineStream({ caller: CALLER, steps, input, inputScale, maxDelay, dtype: precision });
}
