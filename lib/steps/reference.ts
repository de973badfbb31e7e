import * as z from "zod/mini";
import { indicesOfNames, indicesOfTypes } from "../core/channels";
import { invalid } from "../core/errors";
import { callShape, inPlaceShape, names, parseArgument, parseOptions, text } from "../core/options";
import { checkRecording } from "../core/recording";
import { showList } from "../core/text";
import type { FullRecording, Recording, Samples } from "../core/types";
import { transform } from "./transform";

/** The kinds of electrode that have a reference; the first one present is re-referenced. */
const ELECTRODE_TYPES = ["eeg", "ecog", "seeg", "dbs"];

export const refChannels = z.union([text, names], '"average" or an array of channel names');
export const referenceSchema = z.strictObject({ ...inPlaceShape, ...callShape });
export type ReferenceOptions = z.input<typeof referenceSchema>;

/** Subtracts the mean of the good EEG channels, or of those named, as `set_eeg_reference`. Bad channels stay as they are. */
export async function setReference<Data extends Samples>(
  recording: Recording<Data>,
  reference: "average" | (string & {}) | readonly string[] = "average",
  options?: ReferenceOptions,
): Promise<FullRecording<Data>> {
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
  return transform(
    checked,
    { caller, channels, reference: from, segments: [{ start: 0, length: shape[1] }] },
    call,
  );
}
