// Adds the channels that `findBadChannels` finds to `bads`.

import * as z from "zod/mini";
import type { Dataset, Learnt, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { FittedOptions, RecordingStep } from "../../engine/signatures";
import { indicesOfNames, indicesOfTypes, resolvePicks } from "../../model/channels";
import { type InPlaceOptions, inPlaceShape, names, tied } from "../../model/options";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Criterion } from "./criteria";
import { type BadChannelOptions, badChannelShape, judgeChannels, whyUnjudged } from "./find";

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

const SPARSE_FAULTS: Partial<typeof FAULTS> = {
  deviation: "is far too loud or too quiet",
  correlation: "is like no other channel",
};

export interface MarkBadChannelsOptions extends BadChannelOptions, InPlaceOptions {}

const schema = tied<MarkBadChannelsOptions>()(
  z.strictObject({
    ...badChannelShape,
    ...inPlaceShape,
  }),
);

const marksModel = z.object({ bads: names });

async function findMarks(
  data: Dataset<"recording">,
  options: BadChannelOptions,
): Promise<{ bads: string[] } & Learnt> {
  const { header } = data;
  const [bads, warnings]: [string[], Warning[]] = [[], []];
  for await (const recording of data.parts()) {
    const obstacle = whyUnjudged(recording.header);
    if (obstacle) {
      warnings.push({ code: "CRITERIA_LEFT_OUT", message: `No channel was judged: ${obstacle}` });
      continue;
    }
    const found = await judgeChannels(CALLER, recording, options);
    warnings.push(
      ...found.warnings.filter(({ message }) => !warnings.some((each) => each.message === message)),
    );
    for (const name of found.bads.filter((each) => !bads.includes(each))) {
      bads.push(name);
      if (header.bads.includes(name)) continue;
      const faults = (Object.keys(FAULTS) as Criterion[])
        .filter((criterion) => found.byCriterion[criterion].includes(name))
        .map(
          (criterion) =>
            `${(found.rules === "sparse" && SPARSE_FAULTS[criterion]) || FAULTS[criterion]} (${criterion})`,
        );
      if (found.silent.includes(name) && !found.byCriterion.dropout.includes(name))
        faults.push("at times stands still");
      warnings.push({
        code: "BAD_CHANNEL",
        message: `Channel ${show(name)} was marked as bad: it ${faults.join(", and ")}.`,
      });
    }
  }
  const judged =
    options.picks === undefined ? indicesOfTypes(header, ["eeg"]) : resolvePicks(header, options.picks);
  return { bads, warnings, chNames: judged.map((row) => header.chNames[row]) };
}

/** Adds what `findBadChannels` finds to `bads`, with a warning for each channel that says why. The samples stay. */
export const markBadChannels: RecordingStep<MarkBadChannelsOptions & FittedOptions> = defineStep({
  name: "markBadChannels",
  takes: ["recording"],
  gives: "same",
  options: schema,
  learning: {
    model: marksModel,
    fit: (data, options, call) => findMarks(data, { ...options, onProgress: undefined, ...call }),
  },
  open(header, _, { model }): Plan {
    const found = indicesOfNames(header.chNames, model.bads, "the model's bads").map(
      (row) => header.chNames[row],
    );
    return { header: { ...header, bads: [...new Set([...header.bads, ...found])] }, operators: [] };
  },
});
