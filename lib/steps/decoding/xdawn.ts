// xDAWN (Rivet et al. 2009), and covariances that hold each class's evoked response (Barachant 2014).

import * as z from "zod/mini";
import type { Dataset, EpochsHeader, Learnt, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { matrixSchema, toMatrix, toRows } from "../../engine/models";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, FittedOptions } from "../../engine/signatures";
import { pickSensors, range, withoutBads } from "../../model/channels";
import { invalid } from "../../model/errors";
import { describeFeatures, type Features, type FeaturesHeader } from "../../model/features";
import { type CallOptions, type Picks, positiveInt, tied } from "../../model/options";
import { matrixOf, multiplyWork, transposed } from "../../native/matrix";
import { perform, type Work } from "../../native/work";
import { type CovariancesOptions, covariancesSchema } from "./covariances";
import { covariancesWork, meansByClass, momentsWork, type Signals, weightedMean } from "./moments";
import { components, strongestFilters, subspaceOf, withPositivePeak } from "./subspace";

const CALLER = "xdawnCovariances";

export interface XdawnCovariancesOptions extends CovariancesOptions {
  /** The spatial filters for each class; no more are made than the channels' rank. Default: 4. */
  nFilter?: number;
  /** The channels, by name, index or type. Default: the good data channels. */
  picks?: Picks;
}

const xdawnSchema = tied<XdawnCovariancesOptions>()(
  z.strictObject({ nFilter: z._default(positiveInt, 4), ...covariancesSchema.shape }),
);
type Options = z.output<typeof xdawnSchema>;

/** Class after class: the filters, and the class's mean epoch through each, less its mean. */
const xdawnModel = z.object({
  filters: matrixSchema.check(z.minLength(1, "at least one filter")),
  prototypes: matrixSchema,
});
type Model = z.output<typeof xdawnModel>;

function describe(header: EpochsHeader, filters: number): FeaturesHeader {
  const labels = ["evoked", "epoch"].flatMap((half) => range(filters).map((i) => `${half}${i}`));
  const axis = ["component", labels] as const;
  return describeFeatures(header, [axis, axis]);
}

async function fitXdawn(
  data: Dataset<"epochs">,
  options: Options,
  call: CallOptions,
): Promise<Model & Learnt> {
  const { header } = data;
  const rows = withoutBads(CALLER, header, pickSensors(header, options.picks), options.picks);
  const [n, times] = [rows.length, header.shape[2]];
  // The epochs' own means are measured from the first, where an electrode's offset would cancel their digits.
  let origin: Float64Array | undefined;
  function* measure(batch: Signals): Work<Signals["data"][]> {
    const [epochs] = batch.shape;
    if (batch.shape[2] !== times)
      throw invalid(`the inputs have epochs of ${times} and of ${batch.shape[2]} samples. Cut them alike.`);
    const means = new Float64Array(epochs * n);
    const moments = yield* momentsWork(batch, { caller: CALLER, rows, centred: true, means });
    origin ??= means.slice(0, n);
    for (let epoch = 0; epoch < epochs; epoch++) {
      const own = means.subarray(epoch * n, (epoch + 1) * n);
      for (let i = 0; i < n; i++) own[i] -= origin[i];
      for (let i = 0; i < n; i++)
        for (let j = 0; j < n; j++) moments[(epoch * n + i) * n + j] += own[i] * own[j];
      yield;
    }
    return [moments, means, batch.data];
  }
  const classes = await meansByClass(data, measure, call);
  const [total, centre] = [0, 1].map((part) =>
    weightedMean(
      classes.map(({ means }) => means[part]),
      classes.map(({ count }) => count),
    ),
  );
  const noise = matrixOf(n, n, (i, j) => total[i * n + j] - centre[i] * centre[j]);
  const model: Model = { filters: [], prototypes: [] };
  function* solve(): Work {
    const types = rows.map((row) => header.chTypes[row]);
    const whitener = components(yield* subspaceOf(noise, types), -0.5);
    for (const { means } of classes) {
      const signals = rows.map((row) => means[2].subarray(row * times, (row + 1) * times));
      const levels = signals.map((signal) => signal.reduce((sum, value) => sum + value, 0) / times);
      const evoked = matrixOf(n, times, (i, t) => signals[i][t] - levels[i]);
      const { vectors } = yield* strongestFilters(yield* multiplyWork(evoked, transposed(evoked)), whitener);
      const filters = toRows(vectors)
        .slice(0, options.nFilter)
        .map((filter) => withPositivePeak(filter.map((weight) => weight / Math.hypot(...filter))));
      model.filters.push(...filters);
      model.prototypes.push(
        ...toRows(yield* multiplyWork(toMatrix("filters", filters, filters.length, n), evoked)),
      );
    }
  }
  await perform(solve(), { signal: call.signal, threads: call.threads });
  return { ...model, chNames: rows.map((row) => header.chNames[row]) };
}

/** For evoked responses such as the P300, as pyRiemann's `XdawnCovariances`: [epochs, n, n], with n = 2 × classes × `nFilter`. */
export const xdawnCovariances: FeatureStep<XdawnCovariancesOptions & FittedOptions, Features> = defineStep({
  name: CALLER,
  takes: ["epochs"],
  gives: "features",
  options: xdawnSchema,
  learning: { model: xdawnModel, fit: fitXdawn, needs: "labels" },
  open(header, { estimator }, { caller, model, rows }): Plan {
    const [count, times] = [model.filters.length, model.prototypes[0]?.length];
    const filters = toMatrix("filters", model.filters, count, rows.length);
    const prototypes = toMatrix("prototypes", model.prototypes, count, times);
    if (times !== header.shape[2])
      throw invalid(
        `the model was fitted to epochs of ${times} samples; these have ${header.shape[2]}. Cut them alike, or fit it again.`,
      );
    const moments = { caller, rows, centred: true, filters, prototypes };
    const operator = perBatch<Signals>(function* (batch) {
      return { data: yield* covariancesWork(batch, moments, estimator) };
    });
    return { header: describe(header, count), operators: [operator] };
  },
});
