import * as z from "zod/mini";
import { oneOf, parseOptions, positive, tied } from "../model/options";
import { isSameRate, polyphaseFactors } from "../steps/design/resampling";
import type { Setup } from "./engine";
import { zeroPhaseSetup } from "./filter";
import { ChunkStage } from "./stage";
import type { Reach } from "./unreliable";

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

/** The input samples that the filter looks ahead. */
export function polyphaseLatency(up: number, down: number): number {
  return Math.floor((10 * Math.max(up, down)) / up) + 1;
}

export function polyphaseReach(up: number, down: number): Reach {
  const half = (10 * Math.max(up, down)) / up;
  return { before: half, after: half, step: down / up };
}

function resamplerSetup(from: number, to: number): Setup {
  if (isSameRate(from, to)) return { ...zeroPhaseSetup(Float64Array.of(1)), sfreq: to };
  const ratio = to / from;
  const { up, down } = polyphaseFactors(ratio, 1);
  const [latency, reach] = [polyphaseLatency(up, down), polyphaseReach(up, down)];
  return { processor: "resample", args: { up, down, ratio }, latency, sfreq: to, reach };
}

/** Resamples chunks as `resample` does with method "polyphase" and the exact ratio. */
export class StreamResampler extends ChunkStage {
  constructor(options: StreamResamplerOptions) {
    const to = parseOptions("StreamResampler", resamplerSchema, options).sfreq;
    super("StreamResampler", { setUp: ({ sfreq }) => resamplerSetup(sfreq, to) });
  }
}
