import * as z from "zod/mini";
import { annotationsOn, mapAnnotationChannels } from "../core/annotations";
import { indicesOfNames, matchPicks, range, resolvePicks, selectChannels } from "../core/channels";
import { invalid, throwIfAborted } from "../core/errors";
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
} from "../core/options";
import { checkRecording } from "../core/recording";
import { allocateLike } from "../core/samples";
import { show, showList } from "../core/text";
import type { FullRecording, Own, Recording, Samples } from "../core/types";
import { copyBlocks, type StepCall } from "./transform";

export interface ChannelOptions extends InPlaceOptions, CallOptions {}

export const channelsSchema = tied<ChannelOptions>()(z.strictObject({ ...inPlaceShape, ...callShape }));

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
  const { data, shape } = checked;
  const block = (row: number): [number, number, number] => [row * shape[1], row * shape[1], shape[1]];
  if (call.inPlace) {
    await copyBlocks(undefined, data, zeroed.map(block), call, false);
    return checked;
  }
  const out = allocateLike(data);
  await copyBlocks(
    data,
    out,
    range(shape[0])
      .filter((row) => !zeroed.includes(row))
      .map(block),
    call,
    true,
  );
  return { ...checked, data: out };
}

/** The samples for a step that doesn't change them: a copy or, in place, the same buffer. */
export async function keepSamples<Data extends Samples>(data: Data, call: StepCall): Promise<Data> {
  throwIfAborted(call.signal);
  if (call.inPlace) {
    call.onProgress?.(1);
    return data;
  }
  const out = allocateLike(data);
  await copyBlocks(data, out, [[0, 0, data.length]], call, true);
  return out;
}

async function keepRows<Data extends Samples>(
  recording: FullRecording<Data>,
  rows: readonly number[],
  call: StepCall,
): Promise<FullRecording<Data>> {
  const [nChan, times] = recording.shape;
  if (rows.length === nChan && rows.every((row, i) => row === i))
    return { ...recording, data: await keepSamples(recording.data, call) };
  const data = allocateLike(recording.data, rows.length * times);
  const blocks = rows.map((row, i) => [row * times, i * times, times] as const);
  await copyBlocks(recording.data, data, blocks, call, true);
  const annotations = annotationsOn(recording, rows);
  return { ...recording, ...selectChannels(recording, rows), annotations, data, shape: [rows.length, times] };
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
  return keepRows(checked, resolvePicks(checked, wanted, caller), call);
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
  const dropped = new Set(
    matchPicks(checked, parseArgument(caller, "the channels", picks, channels), caller),
  );
  const kept = range(checked.shape[0]).filter((row) => !dropped.has(row));
  if (kept.length === 0) throw invalid(`${caller}: ${show(channels)} is every channel. Keep at least one.`);
  return keepRows(checked, kept, call);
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

/** Renames channels, in `bads` and the annotations too, as `raw.rename_channels`. */
export async function renameChannels<Data extends Samples>(
  recording: Recording<Data>,
  mapping: Renaming,
  options?: ChannelOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "renameChannels";
  const call = parseOptions(caller, channelsSchema, options);
  const checked = checkRecording(caller, recording);
  const old = checked.chNames;
  const chNames = renamed(caller, old, parseArgument(caller, "the mapping", renaming, mapping));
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
  const bads = checked.bads.map((name) => chNames[old.indexOf(name)]);
  const annotations = mapAnnotationChannels(checked.annotations, (name) => [chNames[old.indexOf(name)]]);
  return { ...checked, chNames, bads, annotations, data: await keepSamples(checked.data, call) };
}
