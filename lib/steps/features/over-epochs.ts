// Steps that set each epoch's features among those of the recording's other epochs. They hold all the features.

import * as z from "zod/mini";
import { epochSize } from "../../engine/batches";
import type { Context, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, OnFeatures, Step } from "../../engine/signatures";
import { notLive } from "../../engine/steps";
import { describeFeatures, type Features, type FeaturesHeader } from "../../model/features";
import {
  type CallOptions,
  callSchema,
  callShape,
  flag,
  list,
  type Numbers,
  nonNegative,
  oneOf,
  positiveInt,
  tied,
} from "../../model/options";
import { allocateUnsetLike } from "../../model/samples";
import { checkAllFinite } from "../../native/non-finite";
import { checkPerEpoch } from "./standardize";

function checkWhole(header: FeaturesHeader, { caller, mode }: Context): void {
  checkPerEpoch(caller, header);
  if (mode === "stream")
    throw notLive(
      caller,
      "it needs all the epochs. End the stream before it, and call it on those that you keep.",
    );
}

/** `change` gets one feature of all the epochs, which it may overwrite, and fills `out`. */
function planEachFeature(
  header: FeaturesHeader,
  context: Context,
  change: (values: Float64Array, out: Float64Array) => void,
): Plan {
  checkWhole(header, context);
  const size = epochSize(header);
  const operator = perBatch<Features>(
    function* ({ data: from, shape: [epochs] }) {
      checkAllFinite(context.caller, "the features", { data: from, shape: [epochs, size] });
      const data = allocateUnsetLike(from);
      const [values, out] = [new Float64Array(epochs), new Float64Array(epochs)];
      for (let feature = 0; feature < size; feature++) {
        for (let i = 0; i < epochs; i++) values[i] = from[i * size + feature];
        change(values, out);
        for (let i = 0; i < epochs; i++) data[i * size + feature] = out[i];
        yield;
      }
      return { data };
    },
    { needsWhole: true },
  );
  return { header, operators: [operator] };
}

export interface RollingMeanOptions extends CallOptions {
  /** The window's length in epochs, up to 1,000. It is cut short at the ends. Default: 3. */
  length?: number;
  /** Whether the window lies around each epoch. Default: false, so that it ends with the epoch. */
  center?: boolean;
  /** The weights, as SciPy names them. Default: "boxcar". */
  window?: "boxcar" | "triang";
}

const rollingSchema = tied<RollingMeanOptions>()(
  z.strictObject({
    length: z._default(positiveInt.check(z.lte(1000, "at most 1,000")), 3),
    center: z._default(flag, false),
    window: z._default(oneOf("boxcar", "triang"), "boxcar"),
    ...callShape,
  }),
);

/** Each feature's mean over neighbouring epochs, as pandas' `rolling` with `min_periods=1`. */
export const rollingMean: Step<
  RollingMeanOptions,
  "same",
  OnFeatures<[options?: RollingMeanOptions]>
> = defineStep({
  name: "rollingMean",
  takes: ["features"],
  gives: "same",
  options: rollingSchema,
  open(header, { length, center, window }, context): Plan {
    const weights = new Float64Array(length).map((_, k) =>
      window === "boxcar" ? 1 : Math.min(k, length - 1 - k) + (length % 2 ? 1 : 0.5),
    );
    const before = center ? Math.floor(length / 2) : length - 1;
    return planEachFeature(header, context, (values, out) => {
      for (let i = 0; i < values.length; i++) {
        const end = Math.min(length, values.length + before - i);
        let sum = 0;
        let weight = 0;
        for (let k = Math.max(before - i, 0); k < end; k++) {
          sum += weights[k] * values[i - before + k];
          weight += weights[k];
        }
        out[i] = sum / weight;
      }
    });
  },
});

export interface RobustScaleOptions extends CallOptions {
  /** The two percentiles whose distance becomes 1. Default: [25, 75]. */
  quantileRange?: readonly [number, number] | Numbers;
}

const RANGE = "[from, to] in percent, with from below to";
const robustSchema = tied<RobustScaleOptions>()(
  z.strictObject({
    quantileRange: z.optional(
      list(
        z
          .tuple([nonNegative, nonNegative], RANGE)
          .check(z.refine(([from, to]) => from < to && to <= 100, RANGE)),
      ),
    ),
    ...callShape,
  }),
);

function percentileOf(sorted: Float64Array, percent: number): number {
  const position = (percent / 100) * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

/** Centres each feature on its median over this input's epochs, and divides by its spread, as `robust_scale`. */
export const robustScale: Step<
  RobustScaleOptions,
  "same",
  OnFeatures<[options?: RobustScaleOptions]>
> = defineStep({
  name: "robustScale",
  takes: ["features"],
  gives: "same",
  options: robustSchema,
  open: (header, { quantileRange = [25, 75] }, context) =>
    planEachFeature(header, context, (values, out) => {
      out.set(values);
      values.sort();
      const [median, low, high] = [50, ...quantileRange].map((percent) => percentileOf(values, percent));
      // Constant but for rounding. scikit-learn's bound is absolute, which would leave powers in V² unscaled.
      const spread = high - low > 10 * Number.EPSILON * Math.abs(median) ? high - low : 1;
      for (let i = 0; i < out.length; i++) out[i] = (out[i] - median) / spread;
    }),
});

/** When each epoch begins, as two features: "hours" since the first sample, and its "fraction" of the last onset. */
export const epochTimes: FeatureStep<CallOptions, Features & { featureNames: string[] }, Features> =
  defineStep({
    name: "epochTimes",
    takes: ["features"],
    gives: "features",
    options: callSchema,
    open(header, _, context): Plan {
      checkWhole(header, context);
      const operator = perBatch<Features>(
        function* ({ onsets = new Float64Array(0) }) {
          const last = onsets.reduce((most, onset) => Math.max(most, onset), 0) || 1;
          yield;
          return {
            data: new Float64Array(2 * onsets.length).map((_, i) => onsets[i >> 1] / (i % 2 ? last : 3600)),
          };
        },
        { needsWhole: true },
      );
      return {
        header: describeFeatures(header, [["feature", ["hours", "fraction"]]]),
        operators: [operator],
      };
    },
  });
