import * as z from "zod/mini";
import { annotationsOn, mapAnnotationChannels } from "../model/annotations";
import { indicesOfNames, matchPicks, range, resolvePicks, selectChannels } from "../model/channels";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  parseArgument,
  parseOptions,
  picks,
  tied,
} from "../model/options";
import { checkRecording } from "../model/recording";
import { show, showList } from "../model/text";
import type { FullRecording, Own, Recording, Samples } from "../model/types";
import { runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan } from "./shared/definition";
import type { Header } from "./shared/operations";

export interface ChannelOptions extends InPlaceOptions, CallOptions {}

export const channelsSchema = tied<ChannelOptions>()(z.strictObject({ ...inPlaceShape, ...callShape }));

export function planZeros(header: Header, zeroed: readonly number[]): Plan {
  const terms = range(header.shape[0]).map((channel) =>
    zeroed.includes(channel) ? [] : [{ channel, gain: 1 }],
  );
  return { header, operations: [{ kind: "combine", terms }] };
}

/** Fills some channels with zeros. They stay in the recording. */
export async function zeroChannels<Data extends Samples>(
  recording: Recording<Data>,
  channels: Picks,
  options?: ChannelOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "zeroChannels";
  const call = parseOptions(caller, channelsSchema, options);
  const checked = checkRecording(caller, recording);
  const zeroed = matchPicks(checked, parseArgument(caller, "the channels", picks, channels), caller);
  return runAlone(caller, checked, planZeros(checked, zeroed), call);
}

export function planRows(header: Header, rows: readonly number[]): Plan {
  const [nChan, times] = header.shape;
  if (rows.length === nChan && rows.every((row, i) => row === i)) return { header, operations: [] };
  const annotations = annotationsOn(header, rows);
  return {
    header: { ...header, ...selectChannels(header, rows), annotations, shape: [rows.length, times] },
    operations: [{ kind: "combine", terms: rows.map((channel) => [{ channel, gain: 1 }]) }],
  };
}

function planDrop(header: Header, channels: Picks): Plan {
  const dropped = new Set(matchPicks(header, channels, "dropChannels"));
  const kept = range(header.shape[0]).filter((row) => !dropped.has(row));
  if (kept.length === 0)
    throw invalid(`dropChannels: ${show(channels)} is every channel. Keep at least one.`);
  return planRows(header, kept);
}

/** Keeps some channels, in the order asked for, as `raw.pick`. */
export async function pickChannels<Data extends Samples>(
  recording: Recording<Data>,
  channels: Picks,
  options?: ChannelOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "pickChannels";
  const call = parseOptions(caller, channelsSchema, options);
  const checked = checkRecording(caller, recording);
  const wanted = parseArgument(caller, "the channels", picks, channels);
  return runAlone(caller, checked, planRows(checked, resolvePicks(checked, wanted, caller)), call);
}

/** Removes some channels, as `raw.drop_channels`. */
export async function dropChannels<Data extends Samples>(
  recording: Recording<Data>,
  channels: Picks,
  options?: ChannelOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "dropChannels";
  const call = parseOptions(caller, channelsSchema, options);
  const checked = checkRecording(caller, recording);
  return runAlone(
    caller,
    checked,
    planDrop(checked, parseArgument(caller, "the channels", picks, channels)),
    call,
  );
}

export type Renaming = Readonly<Record<string, string>> | ((name: string) => string);

export const renaming = z.custom<Renaming>(
  (value) =>
    typeof value === "function" ||
    (Object.prototype.toString.call(value) === "[object Object]" &&
      Object.values(value as object).every((name) => typeof name === "string" && name !== "")),
  "an object that maps old names to new names, or a function",
);

function renamed(caller: string, chNames: readonly string[], mapping: Renaming): string[] {
  if (typeof mapping === "function") return chNames.map((name) => mapping(name));
  const keys = Object.keys(mapping);
  const rows = indicesOfNames(chNames, keys, caller);
  const names = [...chNames];
  rows.forEach((row, i) => {
    if (rows.indexOf(row) < i) throw invalid(`${caller}: the mapping names ${show(chNames[row])} twice.`);
    names[row] = mapping[keys[i]];
  });
  return names;
}

function planRenaming(header: Header, mapping: Renaming): Plan {
  const caller = "renameChannels";
  const old = header.chNames;
  const chNames = renamed(caller, old, mapping);
  const taken = new Set<string>();
  chNames.forEach((name, row) => {
    if (typeof name !== "string" || (name === "" && old[row] !== ""))
      throw invalid(`${caller}: the mapping must give a name for ${show(old[row])}; got ${show(name)}.`);
    if (taken.has(name)) {
      const rivals = showList(old.filter((_, i) => chNames[i] === name));
      throw invalid(`${caller}: ${rivals} would share the name ${show(name)}. Give each its own.`);
    }
    taken.add(name);
  });
  const bads = header.bads.map((name) => chNames[old.indexOf(name)]);
  const annotations = mapAnnotationChannels(header.annotations, (name) => [chNames[old.indexOf(name)]]);
  return { header: { ...header, chNames, bads, annotations }, operations: [] };
}

/** Renames channels, in `bads` and the annotations too, as `raw.rename_channels`. */
export async function renameChannels<Data extends Samples>(
  recording: Recording<Data>,
  mapping: Renaming,
  options?: ChannelOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "renameChannels";
  const call = parseOptions(caller, channelsSchema, options);
  const checked = checkRecording(caller, recording);
  return runAlone(
    caller,
    checked,
    planRenaming(checked, parseArgument(caller, "the mapping", renaming, mapping)),
    call,
  );
}

const withPicks = { picks, ...channelsSchema.shape };

export const pickChannelsStep = defineStep({
  ...ON_RECORDING,
  fields: withPicks,
  plan: (header, { picks }, { caller }) => planRows(header, resolvePicks(header, picks, caller)),
});

export const dropChannelsStep = defineStep({
  ...ON_RECORDING,
  fields: withPicks,
  plan: (header, { picks }) => planDrop(header, picks),
});

export const zeroChannelsStep = defineStep({
  ...ON_RECORDING,
  fields: withPicks,
  plan: (header, { picks }, { caller }) => planZeros(header, matchPicks(header, picks, caller)),
});

export const renameChannelsStep = defineStep({
  ...ON_RECORDING,
  fields: { mapping: renaming, ...channelsSchema.shape },
  plan: (header, { mapping }) => planRenaming(header, mapping),
});
