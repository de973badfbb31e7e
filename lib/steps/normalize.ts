import * as z from "zod/mini";
import type { EpochsHeader, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Finish } from "../engine/operators";
import type { EpochsStep } from "../engine/signatures";
import { withoutUnits } from "../model/channel-fields";
import { invalid } from "../model/errors";
import { index, nonNegative, oneOf, tied } from "../model/options";
import { amplitudeChannels, type ScaleOptions, scaleSchema } from "./scale";

export interface NormalizeOptions extends ScaleOptions {
  /**
   * "zscore" is (x − mean) / (SD + eps), "quantile" is x / (the quantile `q` of |x| + eps), and "minmax" is
   * 2 (x − min) / (max − min + eps) − 1. Default: "zscore".
   */
  method?: "zscore" | "quantile" | "minmax";
  /** For "zscore": the variance is over the number of samples less this. Default: 0. */
  ddof?: number;
  /** For "quantile": from 0 to 1, linearly interpolated. Default: 0.95. */
  q?: number;
  /** Added to the divisor, in the samples' unit. A divisor of 0 gives zeros. Default: 0. */
  eps?: number;
}

const SHARE = "a number from 0 to 1";
const normalizeSchema = tied<NormalizeOptions>()(
  z.strictObject({
    method: z._default(oneOf("zscore", "quantile", "minmax"), "zscore"),
    ddof: z.optional(index),
    q: z.optional(z.number(SHARE).check(z.gte(0, SHARE), z.lte(1, SHARE))),
    eps: z._default(nonNegative, 0),
    ...scaleSchema.shape,
  }),
);
type Parsed = z.output<typeof normalizeSchema>;

function checkMethod(options: Parsed): void {
  for (const [option, method] of [
    ["ddof", "zscore"],
    ["q", "quantile"],
  ] as const) {
    if (options[option] === undefined || options.method === method) continue;
    throw invalid(
      `${option} belongs to the method "${method}"; got "${options.method}". Pass that method, or leave ${option} out.`,
    );
  }
}

function planNormalize(header: EpochsHeader, { method, ddof = 0, q = 0.95, eps, picks }: Parsed): Plan {
  const window = header.shape[2];
  if (ddof >= window)
    throw invalid(`normalize: ddof must be less than an epoch's ${window} samples; got ${ddof}.`);
  const common = { kind: "finish", channels: amplitudeChannels(header, picks), eps } as const;
  const actions: Record<typeof method, Finish> = {
    zscore: { ...common, action: "zscore", ddof },
    quantile: { ...common, action: "quantile", q },
    minmax: { ...common, action: "minmax" },
  };
  return { header: withoutUnits(header, common.channels), operators: [actions[method]] };
}

/** Scales each epoch's each channel by its own statistics, as models take their windows. */
export const normalize: EpochsStep<NormalizeOptions> = defineStep({
  name: "normalize",
  takes: ["epochs"],
  gives: "same",
  options: normalizeSchema,
  check: checkMethod,
  open: planNormalize,
});
