import * as z from "zod/mini";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { SignalStep } from "../engine/signatures";
import { annotationsOn, mapAnnotationChannels } from "../model/annotations";
import { indicesOfNames, matchPicks, range, resolvePicks, selectChannels } from "../model/channels";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  type Picks,
  picks,
  tied,
} from "../model/options";
import { show, showList } from "../model/text";
import { onEachEpoch } from "./shared/each-epoch";

export interface ChannelOptions extends InPlaceOptions, CallOptions {}

export const channelsSchema = tied<ChannelOptions>()(z.strictObject({ ...inPlaceShape, ...callShape }));

type PickingStep = SignalStep<
  ChannelOptions & {
    /** The channels, by name, index or type. */
    picks: Picks;
  },
  [channels: Picks, options?: ChannelOptions]
>;

export function planZeros(header: Header, zeroed: readonly number[]): Plan {
  const terms = range(header.shape[0]).map((channel) =>
    zeroed.includes(channel) ? [] : [{ channel, gain: 1 }],
  );
  return { header, operators: [{ kind: "combine", terms }] };
}

export function planRows(header: Header, rows: readonly number[]): Plan {
  const [nChan, times] = header.shape;
  if (rows.length === nChan && rows.every((row, i) => row === i)) return { header, operators: [] };
  const annotations = annotationsOn(header, rows);
  return {
    header: { ...header, ...selectChannels(header, rows), annotations, shape: [rows.length, times] },
    operators: [{ kind: "combine", terms: rows.map((channel) => [{ channel, gain: 1 }]) }],
  };
}

function planDrop(header: Header, channels: Picks): Plan {
  const dropped = new Set(matchPicks(header, channels, "dropChannels"));
  const kept = range(header.shape[0]).filter((row) => !dropped.has(row));
  if (kept.length === 0)
    throw invalid(`dropChannels: ${show(channels)} is every channel. Keep at least one.`);
  return planRows(header, kept);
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
  return { header: { ...header, chNames, bads, annotations }, operators: [] };
}

/** Keeps some channels, in the order asked for, as `raw.pick`. */
export const pickChannels: PickingStep = defineStep({
  name: "pickChannels",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { picks },
  options: channelsSchema,
  open: onEachEpoch((header, { picks }, { caller }) => planRows(header, resolvePicks(header, picks, caller))),
});

/** Removes some channels, as `raw.drop_channels`. */
export const dropChannels: PickingStep = defineStep({
  name: "dropChannels",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { picks },
  options: channelsSchema,
  open: onEachEpoch((header, { picks }) => planDrop(header, picks)),
});

/** Fills some channels with zeros. They stay in the recording. */
export const zeroChannels: PickingStep = defineStep({
  name: "zeroChannels",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { picks },
  options: channelsSchema,
  open: onEachEpoch((header, { picks }, { caller }) => planZeros(header, matchPicks(header, picks, caller))),
});

/** Renames channels, in `bads` and the annotations too, as `raw.rename_channels`. */
export const renameChannels: SignalStep<
  ChannelOptions & {
    /** The new name of each channel that gets one. */
    mapping: Renaming;
  },
  [mapping: Renaming, options?: ChannelOptions]
> = defineStep({
  name: "renameChannels",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { mapping: renaming },
  options: channelsSchema,
  open: onEachEpoch((header, { mapping }) => planRenaming(header, mapping)),
});
