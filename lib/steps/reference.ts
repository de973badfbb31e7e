import * as z from "zod/mini";
import { indicesOfNames, indicesOfTypes } from "../core/channels";
import { dominantChannelWarnings } from "../core/doubts/dominant-channel";
import { levelsAt, placeProbes } from "../core/doubts/sample";
import { Sameness, zeroResultWarnings } from "../core/doubts/zero-result";
import { invalid } from "../core/errors";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  names,
  parseArgument,
  parseOptions,
  text,
  tied,
} from "../core/options";
import { checkRecording } from "../core/recording";
import { plainRows } from "../core/rows";
import { segmentsOf } from "../core/segments";
import { showList } from "../core/text";
import type { FullRecording, Own, Recording, Samples, Warning } from "../core/types";
import { transform } from "./transform";

/** The kinds of electrode that have a reference; the first one present is re-referenced. */
const ELECTRODE_TYPES = ["eeg", "ecog", "seeg", "dbs"];

export const refChannels = z.union([text, names], '"average" or an array of channel names');
export interface ReferenceOptions extends InPlaceOptions, CallOptions {}

export const referenceSchema = tied<ReferenceOptions>()(z.strictObject({ ...inPlaceShape, ...callShape }));

function judgeAverage(recording: FullRecording, channels: readonly number[]): Warning[] {
  const { data, shape, chNames, chTypes } = recording;
  const probes = placeProbes(segmentsOf(recording), channels.length);
  const levels = levelsAt(probes, data, shape[1], plainRows(channels)).map(({ mean, deviation }, i) => ({
    mean,
    deviation,
    name: chNames[channels[i]],
    type: chTypes[channels[i]],
  }));
  return dominantChannelWarnings(
    levels,
    "reference",
    "add it to bads, drop it, or correct its type with chTypes",
  );
}

/** Subtracts the mean of the good EEG channels, or of those named, as `set_eeg_reference`. Bad channels stay as they are. */
export async function setReference<Data extends Samples>(
  recording: Recording<Data>,
  reference: "average" | (string & {}) | readonly string[] = "average",
  options?: ReferenceOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "setReference";
  parseArgument(caller, "the reference", refChannels, reference);
  const call = parseOptions(caller, referenceSchema, options);
  const checked = checkRecording(caller, recording);
  const { chNames, chTypes, bads, shape } = checked;
  const type = ELECTRODE_TYPES.find((candidate) => chTypes.includes(candidate));
  if (type === undefined) {
    throw invalid(
      `${caller}: there is no EEG channel to re-reference; the types are ${showList([...new Set(chTypes)])}.`,
    );
  }
  const channels = indicesOfTypes(checked, [type]).filter((row) => !bads.includes(chNames[row]));
  if (channels.length === 0) throw invalid(`${caller}: every ${type} channel is marked as bad.`);
  const from = reference === "average" ? channels : indicesOfNames(chNames, [reference].flat(), caller);
  const segments = [{ start: 0, length: shape[1] }];
  // Before the work, which may overwrite the samples.
  if (reference === "average") checked.warnings.push(...judgeAverage(checked, channels));
  // Channels that are equal after a reference from among them were equal before it, and are now zero.
  const isOwn = reference === "average" || from.every((row) => channels.includes(row));
  const sameness = new Sameness(plainRows(channels), { flat: false, alike: isOwn && channels.length > 1 });
  // Last, since each buffer that follows the result sets off a collection.
  const result = await transform(checked, { caller, channels, reference: from, segments }, call);
  await sameness.take(result.data, shape[1], segments, call.signal);
  if (sameness.isAlike) result.warnings.push(...zeroResultWarnings("alike"));
  if (isOwn && channels.length === 1)
    result.warnings.push(...zeroResultWarnings(reference === "average" ? "alone" : "ownReference"));
  return result;
}
