// The aligner as a step.

import * as z from "zod/mini";
import type { Context, Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { RecordingStep } from "../engine/signatures";
import { indicesOfTypes } from "../model/channels";
import type { ChunkChannel } from "../model/chunk";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import type { CallOptions } from "../model/options";
import { callShape, list, positiveInt, text, tied } from "../model/options";
import { type AlignerSettings, alignerSchema, alignerSetup } from "./aligner";

export interface AlignSamplingDelayOptions extends AlignerSettings, CallOptions {
  /** Where each channel is wired. Default: what a stream's chunks say, or else runs of `bankSize` channels. */
  channels?: readonly ChunkChannel[];
}

const schema = tied<AlignSamplingDelayOptions>()(
  z.strictObject({
    ...alignerSchema.shape,
    channels: z.optional(
      list(z.array(z.object({ bank: text, elec: positiveInt }), "an array of { bank, elec }")),
    ),
    ...callShape,
  }),
);

function planAlignment(header: Header, options: z.output<typeof schema>, { wiring, mode }: Context): Plan {
  const { sfreq, shape } = header;
  const { filterLen, railThreshold, channels = wiring } = options;
  if (filterLen === 0) return { header, operators: [] };
  if (channels && channels.length !== shape[0])
    throw invalid(`channels has ${channels.length} entries for ${shape[0]} channels.`);
  // Trigger codes are delayed with the rest, by whole samples.
  const stim = indicesOfTypes(header, ["stim"]);
  const wired = header.chNames.map((_, c) => ({
    bank: "",
    elec: stim.includes(c) ? 1 : (channels?.[c].elec ?? (c % options.bankSize) + 1),
  }));
  if (stim.length > 0 && railThreshold !== null)
    throw invalid(
      "railThreshold would take trigger codes for railed samples. Drop the stimulus channels first.",
    );
  const setup = {
    ...alignerSetup({ nChan: shape[0], sfreq, channels: wired }, options),
    masks: railThreshold !== null,
  };
  // A stream's clock is set back by the delay. A recording's begins at 0, so its annotations move instead.
  const annotations = header.annotations.map((each) => ({
    ...each,
    onset: each.onset + setup.latency / sfreq,
  }));
  return {
    header: { ...header, annotations },
    operators: [{ kind: "native", setup: mode === "stream" ? setup : { ...setup, shift: 0 } }],
  };
}

/** What `SamplingDelayAligner` gives: channels on the time grid of their bank's first, (filterLen − 1) / 2 samples late. */
export const alignSamplingDelay: RecordingStep<AlignSamplingDelayOptions> = defineStep({
  name: "alignSamplingDelay",
  takes: ["recording"],
  gives: "same",
  options: schema,
  check: ({ filterLen }) => checkLimit("maxFilterLength", filterLen, "filterLen"),
  open: planAlignment,
});
