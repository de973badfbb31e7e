import * as z from "zod/mini";
import type { AnyHeader, EpochsHeader, Header } from "../engine/contract";
import { isRecordingHeader, type Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { finishJob } from "../engine/nodes";
import type { Finish } from "../engine/operators";
import { perBatch } from "../engine/operators";
import type { OnAnything, Step } from "../engine/signatures";
import { withoutUnits } from "../model/channel-fields";
import { range, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import type { Features, FeaturesHeader } from "../model/features";
import { isFeatures } from "../model/features";
import {
  type CallOptions,
  callShape,
  finite,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  picks,
  tied,
} from "../model/options";
import { allocateUnsetLike } from "../model/samples";
import { show } from "../model/text";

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

/** Does `actionOn` the picked channels of features, or all their values, as it would on epochs. */
export function planOnFeatures(
  caller: string,
  header: FeaturesHeader,
  wanted: Picks | undefined,
  actionOn: (channels: number[]) => Finish,
): Plan {
  const { dims, chNames = [], chTypes = chNames.map(() => "misc") } = header;
  if (wanted !== undefined && dims.find((dim) => dim !== "epoch") !== "channel")
    throw invalid(
      `${caller}: picks needs features that go by channel; these have the axes ${show(dims)}. Remove it.`,
    );
  const action = actionOn(wanted === undefined ? [0] : resolvePicks({ chNames, chTypes }, wanted));
  const names = wanted === undefined ? ["the features"] : chNames;
  const finish = perBatch<Features>(function* (batch, inPlace) {
    const { data, shape } = batch;
    const epochs = dims[0] === "epoch" ? shape[0] : 1;
    const out = inPlace ? data : allocateUnsetLike(data);
    const byChannel = { shape: [epochs, names.length, data.length / epochs / names.length], chNames: names };
    yield finishJob(caller, { data, ...byChannel }, [action], out);
    const { standardError: error } = batch as { standardError?: Float64Array };
    if (!error || action.action !== "scale") return { data: out };
    const standardError = allocateUnsetLike(error);
    const bySize = { ...action, gain: action.gain.map(Math.abs) };
    yield finishJob(caller, { data: error, ...byChannel }, [bySize], standardError);
    return { data: out, standardError };
  });
  return { header, operators: [finish] };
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
  return { header: scaledHeader(header, [...scaled], factor), operators: [{ kind: "combine", terms }] };
}

function openScale(header: AnyHeader, options: { factor: number; picks?: Picks }): Plan {
  const { factor, picks } = options;
  const scaling = (channels: number[]): Finish => ({
    kind: "finish",
    action: "scale",
    channels,
    gain: new Float64Array(channels.length).fill(factor),
  });
  if (isFeatures(header)) return planOnFeatures("scale", header, picks, scaling);
  if (isRecordingHeader(header)) return planScale(header, options);
  const channels = amplitudeChannels(header, picks);
  return { header: scaledHeader(header, channels, factor), operators: [scaling(channels)] };
}

/** Multiplies a recording, epochs or features by `factor`. */
export const scale: Step<
  ScaleOptions & {
    /** What each value is multiplied by. */
    factor: number;
  },
  "same",
  OnAnything<[factor: number, options?: ScaleOptions]>
> = defineStep({
  name: "scale",
  takes: ["recording", "epochs", "features"],
  gives: "same",
  args: { factor: finite },
  options: scaleSchema,
  open: openScale,
});
