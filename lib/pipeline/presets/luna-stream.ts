import * as z from "zod/mini";
import { plainChannels } from "../../model/channel-fields";
import type { CheckedProcessor } from "../../model/chunk";
import { names, oneOf, parseOptions, positive, tied } from "../../model/options";
import { TCP_MONTAGE } from "../../steps/montage/pairs";
import { matchMontage } from "../../steps/montage/pick-pairs";
import type { StreamEpochs } from "../../stream/epocher";
import { PipelineStream } from "../live/stream";
import { parsePreset } from "../parse";
import { type LunaSignalOptions, lunaShape } from "./luna";
import { type PresetOptions, windowShape } from "./preset";

const CALLER = "createLunaStream";

export interface LunaStreamOptions
  extends LunaSignalOptions,
    Pick<PresetOptions, "targetSfreq" | "epochDur"> {
  /** The labels of the chunks' channels. */
  chNames: readonly string[];
  /** The chunks' rate in Hz. If given, the filters are checked at once. Default: the first chunk's. */
  sfreq?: number;
  /** Volts for each unit of the chunks' samples, such as 0.25e-6 for int16 counts. Default: 1. */
  inputScale?: number;
  /** How to resample. Default: "polyphase", the only way for a stream. */
  resampleMethod?: "polyphase";
}

const streamSchema = tied<LunaStreamOptions>()(
  z.strictObject({
    chNames: names,
    sfreq: z.optional(positive),
    inputScale: z._default(positive, 1),
    ...lunaShape,
    targetSfreq: windowShape.targetSfreq,
    epochDur: windowShape.epochDur,
    resampleMethod: z.optional(oneOf("polyphase")),
  }),
);

/** Chunks in, LUNA epochs out: the numbers of `preprocessLuna` with `resampleMethod: "polyphase"`. */
export function createLunaStream(options: LunaStreamOptions): CheckedProcessor<StreamEpochs> {
  const { chNames, sfreq, inputScale, ...own } = parseOptions(CALLER, streamSchema, options);
  const channels = plainChannels(chNames, "eeg");
  // Missing electrodes are reported at once, even if the rate is not known yet.
  matchMontage(CALLER, channels, own.montage ?? TCP_MONTAGE);
  const steps = parsePreset(CALLER, "luna", { ...own, resampleMethod: "polyphase" });
  return new PipelineStream({
    caller: CALLER,
    steps,
    input: { ...channels, sfreq },
    inputScale,
    maxDelay: 0,
    dtype: "float32",
  });
}
