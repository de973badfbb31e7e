import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { pickSensors } from "../../model/channels";
import { describeFeatures } from "../../model/features";
import { type CallOptions, callShape, oneOf, type Picks, picks, tied } from "../../model/options";
import type { ChannelFeatures } from "../spectra/input";
import { covariancesWork, type Signals } from "./moments";

export interface CovariancesOptions extends CallOptions {
  /**
   * "scm" is the sample covariance: centred, and divided by the number of samples. "oas" (oracle approximation) and
   * "lwf" (Ledoit-Wolf) shrink it, which short epochs and many channels need. Default: "scm".
   */
  estimator?: "scm" | "oas" | "lwf";
  /** The channels, by name, index or type. Default: the data channels, bad ones too. */
  picks?: Picks;
}

export const covariancesSchema = tied<CovariancesOptions>()(
  z.strictObject({
    estimator: z._default(oneOf("scm", "oas", "lwf"), "scm"),
    picks: z.optional(picks),
    ...callShape,
  }),
);

/** Each epoch's covariance matrix, [epochs, channels, channels], as pyRiemann's `Covariances`. */
export const covariances: FeatureStep<CovariancesOptions, ChannelFeatures> = defineStep({
  name: "covariances",
  takes: ["epochs"],
  gives: "features",
  options: covariancesSchema,
  open(header, options, { caller }): Plan {
    const rows = pickSensors(header, options.picks);
    const axis = ["channel", rows.map((row) => header.chNames[row])] as const;
    const operator = perBatch<Signals>(function* (batch) {
      return { data: yield* covariancesWork(batch, { caller, rows, centred: true }, options.estimator) };
    });
    return { header: describeFeatures(header, [axis, axis]), operators: [operator] };
  },
});
