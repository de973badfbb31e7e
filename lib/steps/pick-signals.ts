// The two steps with which the default preset finds its channels.

import * as z from "zod/mini";
import {
  type Channels,
  dataChannels,
  indicesOfNames,
  indicesOfTypes,
  range,
  resolvePicks,
  withoutStim,
} from "../model/channels";
import { invalid } from "../model/errors";
import { names, type Picks, parseOptions, picks, tied } from "../model/options";
import { checkRecording } from "../model/recording";
import { showList } from "../model/text";
import type { FullRecording, Own, Recording, Samples } from "../model/types";
import { type ChannelOptions, channelsSchema, planRows, planZeros } from "./channels";
import { runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan } from "./shared/definition";
import { judgeFlat } from "./shared/judges";
import type { Header } from "./shared/operations";

export interface PickSignalsOptions extends ChannelOptions {
  /** The channels to keep, but never a stimulus channel. Default: the EEG channels, or all data channels if there is no EEG. */
  picks?: Picks;
}

export interface ZeroBadsOptions extends ChannelOptions {
  /** The channels to fill with zeros. Default: those that the recording marks as bad. */
  badChannels?: readonly string[];
}

const pickSchema = tied<PickSignalsOptions>()(
  z.strictObject({ picks: z.optional(picks), ...channelsSchema.shape }),
);
const zeroSchema = tied<ZeroBadsOptions>()(
  z.strictObject({ badChannels: z.optional(names), ...channelsSchema.shape }),
);

export function signalChannels(channels: Channels, wanted: Picks | undefined): number[] {
  const eeg = indicesOfTypes(channels, ["eeg"]);
  const picked =
    wanted !== undefined ? resolvePicks(channels, wanted) : eeg.length > 0 ? eeg : dataChannels(channels);
  const usable = withoutStim(channels, picked);
  if (usable.length === 0) throw invalid("pickSignals: there is nothing to work on but stimulus channels.");
  return usable;
}

function planPick(header: Header, options: PickSignalsOptions): Plan {
  const rows = signalChannels(header, options.picks);
  const plan = planRows(header, rows);
  const operations = [...plan.operations, judgeFlat(range(rows.length))];
  if (options.picks !== undefined || header.chTypes.includes("eeg")) return { ...plan, operations };
  const message =
    `There is no EEG channel, so these were taken in its place: ${showList(rows.map((row) => header.chNames[row]))}. ` +
    "Set chTypes, or pass picks.";
  const warnings = [...plan.header.warnings, { code: "NO_EEG", message }];
  return { header: { ...plan.header, warnings }, operations };
}

function planZeroBads(header: Header, { badChannels = header.bads }: ZeroBadsOptions): Plan {
  const zeroed = indicesOfNames(header.chNames, badChannels, "badChannels");
  const result = { ...header, bads: [] };
  return zeroed.length > 0 ? planZeros(result, zeroed) : { header: result, operations: [] };
}

/** Keeps the EEG or, where there is none, whatever else is a signal. It warns then, and if all of that is constant. */
export async function pickSignals<Data extends Samples>(
  recording: Recording<Data>,
  options?: PickSignalsOptions,
): Promise<FullRecording<Own<Data>>> {
  const parsed = parseOptions("pickSignals", pickSchema, options);
  const checked = checkRecording("pickSignals", recording);
  return runAlone("pickSignals", checked, planPick(checked, parsed), parsed);
}

/** Fills the bad channels with zeros, and takes every mark off, so that later steps treat all channels alike. */
export async function zeroBads<Data extends Samples>(
  recording: Recording<Data>,
  options?: ZeroBadsOptions,
): Promise<FullRecording<Own<Data>>> {
  const parsed = parseOptions("zeroBads", zeroSchema, options);
  const checked = checkRecording("zeroBads", recording);
  return runAlone("zeroBads", checked, planZeroBads(checked, parsed), parsed);
}

export const pickSignalsStep = defineStep({
  ...ON_RECORDING,
  fields: pickSchema.shape,
  plan: planPick,
  picksAtOwnRate: true,
});

export const zeroBadsStep = defineStep({
  ...ON_RECORDING,
  fields: zeroSchema.shape,
  plan: planZeroBads,
  picksAtOwnRate: true,
});
