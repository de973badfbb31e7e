// The two recipes of Zyphra/zuna.

import * as z from "zod/mini";
import { aliasOf } from "../../model/aliases";
import { names, tied } from "../../model/options";
import type { PipelineStep } from "../step-types";
import { bridging, checkWindow, type ModelOptions, modelShape, toRate } from "./model";
import type { Preset } from "./preset";

const SFREQ = 256;

export interface ZunaOptions extends ModelOptions {
  /** Channels for the model to fill in: "zuna-1" zeroes them, and "zuna-1.1" adds them to `bads`. Default: none. */
  bads?: readonly string[];
  /** @deprecated Use `bads`. */
  badChannels?: readonly string[];
}

const schema = tied<ZunaOptions>()(
  z.strictObject({ bads: z.optional(names), badChannels: aliasOf("bads", names), ...modelShape(5) }),
);
type Parsed = z.output<typeof schema>;

const common = {
  schema,
  layout: "batch",
  check: ({ epochDur }: Parsed): void => checkWindow(epochDur, SFREQ),
} as const;

function filtering({ nonFinite, resampleMethod }: Parsed): PipelineStep[] {
  return [...bridging(nonFinite), toRate(SFREQ, resampleMethod), { step: "filter", lFreq: 0.5 }];
}

const TO_UNIT_RANGE: readonly PipelineStep[] = [
  { step: "scale", factor: 0.1 },
  { step: "clip", min: -1, max: 1 },
];

export const zuna1Preset: Preset<Parsed> = {
  ...common,
  summary: "ZUNA 1: EEG with positions, 256 Hz, high-pass, average reference, one z-score, 5 s windows in ±1",
  steps: (options) => [
    { step: "pickPositioned" },
    ...filtering(options),
    { step: "setReference", reference: "average" },
    // As in the authors' code, these zeros count in the z-score.
    ...(options.bads?.length ? [{ step: "zeroChannels", picks: options.bads } as const] : []),
    { step: "zscore", ignoreBads: true },
    { step: "epoch", duration: options.epochDur, rejectByAnnotation: true },
    { step: "baselineCorrect" },
    ...TO_UNIT_RANGE,
  ],
};

export const zuna11Preset: Preset<Parsed> = {
  ...common,
  summary: "ZUNA 1.1: EEG with positions, 256 Hz, high-pass, average reference, z-scored 5 s windows in ±1",
  steps: (options) => [
    { step: "pickPositioned", montage: "10-20", bads: options.bads },
    ...filtering(options),
    { step: "setReference", reference: "average", includeBads: true },
    { step: "epoch", duration: options.epochDur },
    { step: "normalize", method: "zscore", ddof: 0, eps: 1e-6 },
    ...TO_UNIT_RANGE,
  ],
};
