import * as z from "zod/mini";
import type { Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Reference } from "../engine/operators";
import type { SignalStep } from "../engine/signatures";
import { othersThan } from "../engine/stream-forms";
import { transformWork } from "../engine/transform";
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
  picks,
  text,
  tied,
} from "../model/options";
import { addWarnings } from "../model/result-warnings";
import { segmentsOf } from "../model/segments";
import { showList } from "../model/text";
import { checkReference } from "./shared/checks";
import { onEachEpoch } from "./shared/each-epoch";
import { zeroResultWarnings } from "./warnings/zero-result";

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

function referencing(header: Header, channels: readonly number[], from: readonly number[]): Reference {
  const [nChan] = header.shape;
  const contributes = new Uint8Array(nChan);
  for (const channel of from) contributes[channel] = 1;
  const args = {
    groups: new Int32Array(nChan),
    contributes,
    kept: othersThan(channels, nChan),
    median: false,
    skipUnreliable: false,
  };
  return {
    kind: "reference",
    channels,
    reads: from,
    segments: segmentsOf(header, []),
    reach: 0,
    run: (tile, inPlace) => transformWork(tile, { caller: CALLER, ...tile, reference: tile.reads }, inPlace),
    live: { processor: "reference", args, latency: 0, keepsShape: true, mask: "kept" },
  };
}

function planReference(
  header: Header,
  reference: string | readonly string[],
  options: ReferenceOptions,
): Plan {
  const channels = channelsOf(header, options);
  const isAverage = reference === "average";
  const from = isAverage ? channels : indicesOfNames(header.chNames, [reference].flat(), CALLER);
  const operators = from.length > 0 ? [referencing(header, channels, from)] : [];
  // Only a reference from among the channels can leave nothing.
  if (from.length === 0 || !(isAverage || from.every((row) => channels.includes(row))))
    return { header, operators };
  if (channels.length > 1)
    return { header, operators: [checkReference(header, channels, isAverage), ...operators] };
  addWarnings(header.warnings, zeroResultWarnings(isAverage ? "alone" : "ownReference"));
  return { header, operators };
}

/** Subtracts the mean of the good EEG channels, or of those named, as `set_eeg_reference`. Bad channels stay as they are. */
export const setReference: SignalStep<
  ReferenceOptions & {
    /** "average", or the channels whose mean is subtracted. Default: "average". */
    reference?: string | readonly string[];
  },
  [reference?: "average" | (string & {}) | readonly string[], options?: ReferenceOptions]
> = defineStep({
  name: "setReference",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { reference: z._default(refChannels, "average") },
  options: referenceSchema,
  open: onEachEpoch((header, options) => planReference(header, options.reference, options)),
});
