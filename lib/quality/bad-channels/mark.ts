// Adds the channels that PREP's criteria find to `bads`.

import * as z from "zod/mini";
import {
  callShape,
  flag,
  type InPlaceOptions,
  inPlaceShape,
  parseOptions,
  picks,
  tied,
} from "../../model/options";
import { checkRecording } from "../../model/recording";
import { show } from "../../model/text";
import type { FullRecording, Own, Recording, Samples } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { asLazy, runAlone } from "../../steps/shared/alone";
import { defineStep, ON_RECORDING, type Plan } from "../../steps/shared/definition";
import type { Header } from "../../steps/shared/operations";
import type { Criterion } from "./criteria";
import { type BadChannelOptions, type BadChannels, judgeChannels } from "./find";

const CALLER = "markBadChannels";

/** What each criterion says of a channel. */
export const FAULTS: Record<Criterion, string> = {
  nan: "has samples that are not finite",
  flat: "is flat",
  deviation: "is far louder or quieter than the others",
  hfNoise: "is noisy above 50 Hz",
  correlation: "is at times like no other channel",
  snr: "has little signal for its noise",
  dropout: "drops out",
};

export interface MarkBadChannelsOptions extends BadChannelOptions, InPlaceOptions {}

const schema = tied<MarkBadChannelsOptions>()(
  z.strictObject({
    picks: z.optional(picks),
    rejectByAnnotation: z.optional(flag),
    ...inPlaceShape,
    ...callShape,
  }),
);

function planMarks(header: Header, found?: BadChannels): Plan {
  if (!found) return { header, operations: [] };
  const added = found.bads.filter((name) => !header.bads.includes(name));
  header.warnings.push(...found.warnings);
  for (const name of added) {
    const faults = (Object.keys(FAULTS) as Criterion[])
      .filter((criterion) => found.byCriterion[criterion].includes(name))
      .map((criterion) => `${FAULTS[criterion]} (${criterion})`);
    if (found.silent.includes(name) && !found.byCriterion.dropout.includes(name))
      faults.push("at times stands still");
    header.warnings.push({
      code: "BAD_CHANNEL",
      message: `Channel ${show(name)} was marked as bad: it ${faults.join(", and ")}.`,
    });
  }
  return { header: { ...header, bads: [...header.bads, ...added] }, operations: [] };
}

/** Adds what `findBadChannels` finds to `bads`, with a warning for each channel that says why. The samples stay. */
export async function markBadChannels<Data extends Samples>(
  recording: Recording<Data>,
  options?: MarkBadChannelsOptions,
): Promise<FullRecording<Own<Data>>> {
  const parsed = parseOptions(CALLER, schema, options);
  const checked = checkRecording(CALLER, recording);
  const found = await judgeChannels(CALLER, asLazy(checked, parsed), {
    ...parsed,
    ...stageOf(parsed, 0, 0.9),
  });
  return runAlone(CALLER, checked, planMarks(checked, found), {
    ...stageOf(parsed, 0.9, 1),
    inPlace: parsed.inPlace,
  });
}

export const markBadChannelsStep = defineStep({
  ...ON_RECORDING,
  fields: schema.shape,
  prepare: (recording, fields, call) => judgeChannels(CALLER, recording, { ...fields, ...call }),
  measures: () => true,
  plan: (header, _, { prepared }) => planMarks(header, prepared),
  notLive: () =>
    "it judges a channel by the whole recording. Call findBadChannels on a first stretch, and pass its bads.",
});
