// The two steps with which the default preset finds its channels.

import * as z from "zod/mini";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { SignalStep } from "../engine/signatures";
import { aliasOf } from "../model/aliases";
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
import { flag, names, type Picks, picks, tied } from "../model/options";
import { showList } from "../model/text";
import { type ChannelOptions, channelsSchema, planRows, planZeros } from "./channels";
import { checkFlat } from "./shared/checks";
import { onEachEpoch } from "./shared/each-epoch";

export interface PickSignalsOptions extends ChannelOptions {
  /** The channels to keep, but never a stimulus channel. Default: the EEG channels, or all data channels if there is no EEG. */
  picks?: Picks;
  /** Keeps the stimulus channels too, after the others. Default: false. */
  keepStim?: boolean;
}

export interface ZeroBadsOptions extends ChannelOptions {
  /** The channels to fill with zeros. Default: those that the recording marks as bad. */
  bads?: readonly string[];
  /** @deprecated Use `bads`. */
  badChannels?: readonly string[];
}

const pickSchema = tied<PickSignalsOptions>()(
  z.strictObject({ picks: z.optional(picks), keepStim: z.optional(flag), ...channelsSchema.shape }),
);
const zeroSchema = tied<ZeroBadsOptions>()(
  z.strictObject({ bads: z.optional(names), badChannels: aliasOf("bads", names), ...channelsSchema.shape }),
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
  const plan = planRows(header, options.keepStim ? [...rows, ...indicesOfTypes(header, ["stim"])] : rows);
  const operators = [...plan.operators, checkFlat(range(rows.length))];
  if (options.picks !== undefined || header.chTypes.includes("eeg")) return { ...plan, operators };
  const message =
    `There is no EEG channel, so these were taken in its place: ${showList(rows.map((row) => header.chNames[row]))}. ` +
    "Set chTypes, or pass picks.";
  const warnings = [...plan.header.warnings, { code: "NO_EEG", message }];
  return { header: { ...plan.header, warnings }, operators };
}

function planZeroBads(header: Header, { bads = header.bads }: ZeroBadsOptions): Plan {
  const zeroed = indicesOfNames(header.chNames, bads, "bads");
  const result = { ...header, bads: [] };
  return zeroed.length > 0 ? planZeros(result, zeroed) : { header: result, operators: [] };
}

/** Keeps the EEG or, where there is none, whatever else is a signal. It warns then, and if all of that is constant. */
export const pickSignals: SignalStep<PickSignalsOptions> = defineStep({
  name: "pickSignals",
  takes: ["recording", "epochs"],
  gives: "same",
  options: pickSchema,
  open: onEachEpoch(planPick),
  picksAtOwnRate: true,
});

/** Fills the bad channels with zeros, and takes every mark off, so that later steps treat all channels alike. */
export const zeroBads: SignalStep<ZeroBadsOptions> = defineStep({
  name: "zeroBads",
  takes: ["recording", "epochs"],
  gives: "same",
  options: zeroSchema,
  open: onEachEpoch(planZeroBads),
  picksAtOwnRate: true,
});
