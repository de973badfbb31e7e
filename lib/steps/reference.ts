import * as z from "zod/mini";
import { indicesOfNames, indicesOfTypes, resolvePicks, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  names,
  type Picks,
  parseArgument,
  parseOptions,
  picks,
  text,
  tied,
} from "../model/options";
import { checkRecording } from "../model/recording";
import { showList } from "../model/text";
import type { FullRecording, Own, Recording, Samples } from "../model/types";
import { addDoubts } from "./doubts";
import { zeroResultWarnings } from "./doubts/zero-result";
import { runAlone } from "./shared/alone";
import { defineStep, ON_RECORDING, type Plan } from "./shared/definition";
import { judgeReference } from "./shared/judges";
import type { Header, Operation } from "./shared/operations";

/** The kinds of electrode that have a reference; the first one present is re-referenced. */
const ELECTRODE_TYPES = ["eeg", "ecog", "seeg", "dbs"];

export const refChannels = z.union([text, names], '"average" or an array of channel names');
export interface ReferenceOptions extends InPlaceOptions, CallOptions {
  /** The channels to re-reference, of which the good ones make the average. Default: the EEG channels. */
  picks?: Picks;
  /** Whether bad channels are treated like good ones. They keep their marks. Default: false. */
  includeBads?: boolean;
}

export const referenceSchema = tied<ReferenceOptions>()(
  z.strictObject({ picks: z.optional(picks), includeBads: z.optional(flag), ...inPlaceShape, ...callShape }),
);

const CALLER = "setReference";

function channelsOf(header: Header, { picks: wanted, includeBads }: ReferenceOptions): number[] {
  const { chNames, chTypes, bads } = header;
  const type =
    wanted === undefined ? ELECTRODE_TYPES.find((candidate) => chTypes.includes(candidate)) : "picked";
  if (type === undefined) {
    throw invalid(
      `${CALLER}: there is no EEG channel to re-reference; the types are ${showList([...new Set(chTypes)])}.`,
    );
  }
  const all =
    wanted === undefined ? indicesOfTypes(header, [type]) : withoutStim(header, resolvePicks(header, wanted));
  const channels = all.filter((row) => includeBads || !bads.includes(chNames[row]));
  if (channels.length === 0) throw invalid(`${CALLER}: every ${type} channel is marked as bad.`);
  return channels;
}

function planReference(
  header: Header,
  reference: string | readonly string[],
  options: ReferenceOptions,
): Plan {
  const channels = channelsOf(header, options);
  const isAverage = reference === "average";
  const from = isAverage ? channels : indicesOfNames(header.chNames, [reference].flat(), CALLER);
  const operations: Operation[] = from.length > 0 ? [{ kind: "reference", channels, from }] : [];
  // Only a reference from among the channels can leave nothing.
  if (from.length === 0 || !(isAverage || from.every((row) => channels.includes(row))))
    return { header, operations };
  if (channels.length > 1)
    return { header, operations: [judgeReference(header, channels, isAverage), ...operations] };
  addDoubts(header.warnings, zeroResultWarnings(isAverage ? "alone" : "ownReference"));
  return { header, operations };
}

/** Subtracts the mean of the good EEG channels, or of those named, as `set_eeg_reference`. Bad channels stay as they are. */
export async function setReference<Data extends Samples>(
  recording: Recording<Data>,
  reference: "average" | (string & {}) | readonly string[] = "average",
  options?: ReferenceOptions,
): Promise<FullRecording<Own<Data>>> {
  parseArgument(CALLER, "the reference", refChannels, reference);
  const parsed = parseOptions(CALLER, referenceSchema, options);
  const checked = checkRecording(CALLER, recording);
  return runAlone(CALLER, checked, planReference(checked, reference, parsed), parsed);
}

export const setReferenceStep = defineStep({
  ...ON_RECORDING,
  fields: { reference: z._default(refChannels, "average"), ...referenceSchema.shape },
  plan: (header, fields) => planReference(header, fields.reference, fields),
});
