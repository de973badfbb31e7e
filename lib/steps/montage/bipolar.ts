import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { SignalStep } from "../../engine/signatures";
import { mapAnnotationChannels } from "../../model/annotations";
import { summedChannels } from "../../model/channel-fields";
import { invalid } from "../../model/errors";
import { checkLimit } from "../../model/limits";
import { show, showList } from "../../model/text";
import type { Tensor, Warning } from "../../model/types";
import { type ChannelOptions, channelsSchema } from "../channels";
import { onEachEpoch } from "../shared/each-epoch";
import { electrodeFinder, splitLabel } from "./names";
import { type BipolarMontage, type BipolarPair, montageSchema } from "./pairs";

const CALLER = "bipolar";

/** The rows of a pair's anode and cathode. */
type Ends = [anode: number, cathode: number];

function findEnds({ chNames }: Header, pairs: readonly BipolarPair[]): Ends[] {
  const find = electrodeFinder(CALLER, chNames);
  const electrodes = new Set(pairs.flatMap(({ anode, cathode }) => [anode, cathode]));
  const rows = new Map([...electrodes].map((name) => [name, find(name)]));
  const missing = [...electrodes].filter((name) => rows.get(name) === undefined);
  if (missing.length > 0) {
    throw invalid(
      `${CALLER}: the montage needs ${showList(missing)}, but the channels are ${showList(chNames)}. ` +
        "Rename the channels, or pass a montage without those electrodes.",
    );
  }
  return pairs.map(({ name, anode, cathode }) => {
    const ends = [rows.get(anode), rows.get(cathode)] as Ends;
    const pair = `${CALLER}: the pair ${show(name)}`;
    if (ends[0] === ends[1])
      throw invalid(`${pair} has ${show(chNames[ends[0]])} at both ends. Name two different channels.`);
    return ends;
  });
}

/** Zeros stand for an unknown position, so a pair with such an end has none either. */
function midpoints({ data }: Tensor, ends: readonly Ends[]): Tensor {
  const middle = new Float64Array(3 * ends.length);
  ends.forEach((rows, i) => {
    const [a, b] = rows.map((row) => [...data.subarray(3 * row, 3 * row + 3)]);
    if (!a.some(Boolean) || !b.some(Boolean)) return;
    for (let axis = 0; axis < 3; axis++) middle[3 * i + axis] = (a[axis] + b[axis]) / 2;
  });
  return { data: middle, shape: [ends.length, 3] };
}

function referenceWarnings(chNames: readonly string[], ends: readonly Ends[], names: string[]): Warning[] {
  const mixed = names.filter((_, i) => {
    const [a, b] = ends[i].map((row) => splitLabel(chNames[row]).reference);
    return a && b && a !== b;
  });
  if (mixed.length === 0) return [];
  const message = `The electrodes of ${showList(mixed)} are labelled with different references, which do not cancel.`;
  return [{ code: "MIXED_REFERENCES", message }];
}

function planBipolar(header: Header, pairs: readonly BipolarPair[]): Plan {
  checkLimit("maxChannels", pairs.length, `${CALLER}: the number of pairs`);
  const {
    shape: [, times],
    chNames,
  } = header;
  const ends = findEnds(header, pairs);
  const names = pairs.map(({ name }) => name);
  const result = {
    ...header,
    shape: [ends.length, times],
    chNames: names,
    chTypes: ends.map(([anode]) => header.chTypes[anode]),
    ...summedChannels(header, ends),
    chPos: midpoints(header.chPos, ends),
    bads: names.filter((_, i) => ends[i].some((row) => header.bads.includes(chNames[row]))),
    annotations: mapAnnotationChannels(header.annotations, (name) =>
      names.filter((_, i) => ends[i].some((row) => chNames[row] === name)),
    ),
    warnings: [...header.warnings, ...referenceWarnings(chNames, ends, names)],
  };
  const terms = ends.map(([anode, cathode]) => [
    { channel: anode, gain: 1 },
    { channel: cathode, gain: -1 },
  ]);
  return { header: result, operators: [{ kind: "combine", terms }] };
}

/** A recording of the montage's pairs alone, each anode minus cathode, as `mne.set_bipolar_reference`. */
export const bipolar: SignalStep<
  ChannelOptions & {
    /** The name of a montage, or its pairs of anode and cathode. */
    montage: BipolarMontage;
  },
  [montage: BipolarMontage, options?: ChannelOptions]
> = defineStep({
  name: "bipolar",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { montage: montageSchema },
  options: channelsSchema,
  open: onEachEpoch((header, { montage }) => planBipolar(header, montage)),
});
