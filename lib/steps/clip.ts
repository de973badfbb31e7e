import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { finite, parseOptions, tied } from "../model/options";
import { checkMeasured, type EpochsInput, isRecording } from "../model/recording";
import { allocateUnsetLike } from "../model/samples";
import type { Epochs, FullRecording, Own, Recording, Samples } from "../model/types";
import { amplitudeChannels, type ScaleOptions, scaleSchema } from "./scale";
import { runAlone } from "./shared/alone";
import { defineStep, type Plan } from "./shared/definition";
import { finishEpochs } from "./shared/finish";
import type { Channelwise, EpochsHeader, Finish, Header } from "./shared/operations";

export interface ClipOptions extends ScaleOptions {
  /** What smaller samples become. Default: no lower bound. */
  min?: number | null;
  /** What larger samples become. Default: no upper bound. */
  max?: number | null;
}

const bound = z.optional(z.nullable(finite));
const clipSchema = tied<ClipOptions>()(z.strictObject({ min: bound, max: bound, ...scaleSchema.shape }));

function checkBounds({ min, max }: ClipOptions, prefix: string): void {
  if (min == null && max == null) throw invalid(`${prefix}there is no bound. Pass min, max or both.`);
  if (min != null && max != null && min > max)
    throw invalid(`${prefix}min must be at most max, ${max}; got ${min}.`);
}

function clipping(channels: readonly number[], { min, max }: ClipOptions): Finish {
  return {
    kind: "finish",
    action: "clip",
    channels,
    min: min ?? -Number.MAX_VALUE,
    max: max ?? Number.MAX_VALUE,
  };
}

function planClip(header: Header, options: ClipOptions): Plan {
  const run: Channelwise["run"] = async (recording, { channels, start }, call) => {
    const out = call.inPlace ? recording.data : allocateUnsetLike(recording.data);
    await finishEpochs(
      "clip",
      { ...recording, firstSample: start },
      [clipping(channels, options)],
      out,
      call,
    );
    return out;
  };
  const channels = amplitudeChannels(header, options.picks);
  const segments = [{ start: 0, length: header.shape[1] }];
  return { header, operations: [{ kind: "channelwise", channels, segments, reach: 0, run }] };
}

function planEpochClip(header: EpochsHeader, options: ClipOptions): Plan {
  return { header, operations: [clipping(amplitudeChannels(header, options.picks), options)] };
}

/** Keeps the samples of a recording, or of epochs, within `min` and `max`. */
export function clip<Data extends Samples>(
  epochs: Epochs<Data>,
  options: ClipOptions,
): Promise<Epochs<Own<Data>>>;
export function clip<Data extends Samples>(
  recording: Recording<Data>,
  options: ClipOptions,
): Promise<FullRecording<Own<Data>>>;
export async function clip(
  input: Recording | EpochsInput,
  options: ClipOptions,
): Promise<FullRecording | Epochs> {
  const parsed = parseOptions("clip", clipSchema, options);
  checkBounds(parsed, "clip: ");
  const checked = checkMeasured("clip", input);
  const plan = isRecording(checked) ? planClip(checked, parsed) : planEpochClip(checked, parsed);
  return runAlone("clip", checked, plan, parsed);
}

export const clipStep = defineStep({
  takes: ["recording", "epochs"],
  gives: "same",
  fields: clipSchema.shape,
  check: (fields) => checkBounds(fields, ""),
  plan: planClip,
  planEpochs: planEpochClip,
});
