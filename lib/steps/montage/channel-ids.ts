// For a model that has a list of the electrodes it knows. Old and new names differ here: T3 is not T7.

import * as z from "zod/mini";
import { defineStep } from "../../engine/define";
import type { Step } from "../../engine/signatures";
import { invalid } from "../../model/errors";
import { names, parseArgument } from "../../model/options";
import { checkEpochs, type EpochsInput } from "../../model/recording";
import { showList } from "../../model/text";
import type { Epochs, Own, Samples } from "../../model/types";
import { splitLabel } from "./names";

export function idsOf(caller: string, labels: readonly string[], known: readonly string[]): number[] {
  const electrodes = known.map((name) => splitLabel(name).electrode);
  const ids = labels.map((label) => 1 + electrodes.indexOf(splitLabel(label).electrode));
  const unknown = labels.filter((_, i) => ids[i] === 0);
  if (unknown.length === 0) return ids;
  throw invalid(
    `${caller}: the model has no id for ${showList(unknown)}. It knows ${showList(known)}. Leave the others out.`,
  );
}

function withIds<Data extends Samples>(
  epochs: EpochsInput<Data>,
  known: readonly string[],
): Epochs<Own<Data>> & { chIds: number[] } {
  parseArgument("channelIds", "the known electrodes", names, known);
  const checked = checkEpochs("channelIds", epochs);
  return { ...checked, chIds: idsOf("channelIds", checked.chNames, known) };
}

/** Adds `chIds`: each channel's place in `known`, counted from 1. The samples are shared with the input. */
export const channelIds: Step<
  {
    /** The names of the channels that the model knows, in its order. */
    known: readonly string[];
  },
  "same",
  typeof withIds
> = defineStep(
  {
    name: "channelIds",
    takes: ["epochs"],
    gives: "same",
    args: { known: names },
    options: z.strictObject({}),
    open: (header, { known }) => ({
      header: { ...header, chIds: idsOf("channelIds", header.chNames, known) },
      operators: [],
    }),
  },
  withIds,
);
