import * as z from "zod/mini";
import { isSameRate, polyphaseFactors, polyphaseLatency, polyphaseReach } from "../design/resampling";
import { oneOf, parseOptions, positive, tied } from "../model/options";
import type { Setup } from "../native/processor";
import { zeroPhaseSetup } from "./filter";
import { ChunkProcessor } from "./stage";

export interface StreamResamplerOptions {
  /** The rate to resample to, in Hz. */
  sfreq: number;
  /** The only method that works on a stream. Default: "polyphase". */
  method?: "polyphase";
}

const resamplerSchema = tied<StreamResamplerOptions>()(
  z.strictObject({
    sfreq: positive,
    method: z.optional(oneOf("polyphase")),
  }),
);

function resamplerSetup(from: number, to: number): Setup {
  if (isSameRate(from, to)) return { ...zeroPhaseSetup(Float64Array.of(1)), sfreq: to };
  const ratio = to / from;
  const { up, down } = polyphaseFactors(ratio, 1);
  const [latency, reach] = [polyphaseLatency(up, down), polyphaseReach(up, down)];
  return { processor: "resample", args: { up, down, ratio }, latency, sfreq: to, reach };
}

/**
 * Resamples chunks as `resample` does with method "polyphase" and the exact ratio. It holds back about ten samples of
 * the lower rate.
 */
export class StreamResampler extends ChunkProcessor {
  constructor(options: StreamResamplerOptions) {
    const to = parseOptions("StreamResampler", resamplerSchema, options).sfreq;
    super("StreamResampler", { setUp: ({ sfreq }) => resamplerSetup(sfreq, to) });
  }
}
