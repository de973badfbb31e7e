import * as z from "zod/mini";
import { withoutUnits } from "../model/channel-fields";
import { range, resolvePicks, withoutStim } from "../model/channels";
import {
  type CallOptions,
  callShape,
  finite,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  parseArgument,
  parseOptions,
  picks,
  tied,
} from "../model/options";
import { checkMeasured, type EpochsInput, isRecording } from "../model/recording";
import type { Epochs, FullRecording, Own, Recording, Samples } from "../model/types";
import { runAlone } from "./shared/alone";
import { defineStep, type Plan } from "./shared/definition";
import type { EpochsHeader, Header } from "./shared/operations";

export interface ScaleOptions extends InPlaceOptions, CallOptions {
  /** The channels to change. Default: all but the stimulus channels. */
  picks?: Picks;
}

export const scaleSchema = tied<ScaleOptions>()(
  z.strictObject({ picks: z.optional(picks), ...inPlaceShape, ...callShape }),
);

/** Trigger codes are no amplitudes, so they stay as they are. */
export function amplitudeChannels(header: Header | EpochsHeader, wanted: Picks | undefined): number[] {
  return withoutStim(
    header,
    wanted === undefined ? range(header.chNames.length) : resolvePicks(header, wanted),
  );
}

/** A small factor corrects a gain. A thousand or more takes the numbers out of their unit, as models want them. */
function scaledHeader<Own extends Header | EpochsHeader>(header: Own, rows: number[], factor: number): Own {
  return Math.abs(factor) < 1000 ? header : withoutUnits(header, rows);
}

function planScale(header: Header, { factor, picks }: { factor: number; picks?: Picks }): Plan {
  const scaled = new Set(amplitudeChannels(header, picks));
  const terms = range(header.shape[0]).map((channel) => [
    { channel, gain: scaled.has(channel) ? factor : 1 },
  ]);
  return { header: scaledHeader(header, [...scaled], factor), operations: [{ kind: "combine", terms }] };
}

function planEpochScale(header: EpochsHeader, { factor, picks }: { factor: number; picks?: Picks }): Plan {
  const channels = amplitudeChannels(header, picks);
  return {
    header: scaledHeader(header, channels, factor),
    operations: [
      { kind: "finish", action: "scale", channels, gain: new Float64Array(channels.length).fill(factor) },
    ],
  };
}

/** Multiplies the samples of a recording, or of epochs, by `factor`. */
export function scale<Data extends Samples>(
  epochs: Epochs<Data>,
  factor: number,
  options?: ScaleOptions,
): Promise<Epochs<Own<Data>>>;
export function scale<Data extends Samples>(
  recording: Recording<Data>,
  factor: number,
  options?: ScaleOptions,
): Promise<FullRecording<Own<Data>>>;
export async function scale(
  input: Recording | EpochsInput,
  factor: number,
  options?: ScaleOptions,
): Promise<FullRecording | Epochs> {
  parseArgument("scale", "the factor", finite, factor);
  const parsed = { factor, ...parseOptions("scale", scaleSchema, options) };
  const checked = checkMeasured("scale", input);
  return runAlone(
    "scale",
    checked,
    isRecording(checked) ? planScale(checked, parsed) : planEpochScale(checked, parsed),
    parsed,
  );
}

export const scaleStep = defineStep({
  takes: ["recording", "epochs"],
  gives: "same",
  fields: { factor: finite, ...scaleSchema.shape },
  plan: planScale,
  planEpochs: planEpochScale,
});
