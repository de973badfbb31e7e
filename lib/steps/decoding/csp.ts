// Common spatial patterns (Koles 1991), for more than two classes as by Grosse-Wentrup and Buss (2008).

import * as z from "zod/mini";
import type { Dataset, EpochsHeader, Learnt, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { matrixSchema, toMatrix, toRows } from "../../engine/models";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, FittedOptions } from "../../engine/signatures";
import { pickSensors, range, withoutBads } from "../../model/channels";
import { invalid } from "../../model/errors";
import { describeFeatures, type Features, type FeaturesHeader } from "../../model/features";
import {
  type CallOptions,
  callShape,
  oneOf,
  type Picks,
  picks,
  positiveInt,
  tied,
} from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import type { Matrix } from "../../model/types";
import { eigenWork, matrixOf, multiplyWork } from "../../native/matrix";
import { perform, type Work } from "../../native/work";
import { diagonalizeJointly } from "./joint-diagonal";
import { meansByClass, momentsWork, type Signals, shrinkWork, weightedMean } from "./moments";
import {
  components,
  filtered,
  type Subspace,
  strongestFilters,
  subspaceOf,
  withPositivePeak,
} from "./subspace";

const CALLER = "csp";

export interface CspOptions extends CallOptions {
  /** The spatial filters to keep; no more are made than the channels' rank. Default: 4. */
  nComponents?: number;
  /** Shrinks each class's covariance: by a share from 0 to 1, or by that estimator's rule. Default: not at all. */
  reg?: number | "oas" | "ledoit_wolf" | null;
  /** The channels, by name, index or type. Default: the good data channels. */
  picks?: Picks;
}

const REG = 'a number from 0 to 1, "oas" or "ledoit_wolf"';
const cspSchema = tied<CspOptions>()(
  z.strictObject({
    nComponents: z._default(positiveInt, 4),
    reg: z.optional(
      z.nullable(z.union([z.number().check(z.gte(0, REG), z.lte(1, REG)), oneOf("oas", "ledoit_wolf")], REG)),
    ),
    picks: z.optional(picks),
    ...callShape,
  }),
);
type Options = z.output<typeof cspSchema>;

const cspModel = z.object({ filters: matrixSchema.check(z.minLength(1, "at least one filter")) });

function describe(header: EpochsHeader, count: number): FeaturesHeader {
  return describeFeatures(header, [["component", range(count).map((i) => `csp${i}`)]]);
}

/** At full rank the channels themselves, as in MNE-Python: where the joint diagonalisation stops depends on its start. */
function basisOf(space: Subspace): Matrix {
  const { rank, gains } = space;
  if (rank === gains.length) return matrixOf(rank, rank, (i, j) => (i === j ? gains[i] : 0));
  return components(space, 0);
}

interface Ranked {
  filters: Matrix;
  /** How well each filter tells the classes apart. */
  scores: number[];
}

function* ofTwoClasses([first, second]: Matrix[]): Work<Ranked> {
  const sum = { ...first, data: first.data.map((value, i) => value + second.data[i]) };
  const { values, vectors } = yield* strongestFilters(first, components(yield* subspaceOf(sum), -0.5));
  return { filters: vectors, scores: Array.from(values, (share) => Math.abs(share - 0.5)) };
}

function* ofMoreClasses(covariances: Matrix[]): Work<Ranked> {
  const [n] = covariances[0].shape;
  for (const covariance of covariances) {
    const { values } = yield* eigenWork(covariance);
    if (!(values[n - 1] > 1e-13 * values[0]))
      throw invalid('a class has too few samples for these channels, or a flat one. Pass reg: "oas".');
  }
  const filters = yield* diagonalizeJointly(covariances);
  const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const scores = range(n).map((i) => {
    const powers = covariances.map(({ data }) => data[i * n + i]);
    for (let j = 0; j < n; j++) filters.data[i * n + j] /= Math.sqrt(mean(powers));
    // The mutual information of the filter's output and the class, approximated.
    const shares = powers.map((power) => power / mean(powers));
    return -mean(shares.map(Math.log)) / 2 - (3 / 16) * mean(shares.map((share) => share ** 2 - 1)) ** 2;
  });
  return { filters, scores };
}

async function fitCsp(
  data: Dataset<"epochs">,
  options: Options,
  call: CallOptions,
): Promise<z.output<typeof cspModel> & Learnt> {
  const { header } = data;
  const { reg, nComponents } = options;
  const rows = withoutBads(CALLER, header, pickSensors(header, options.picks), options.picks);
  function* measure(batch: Signals): Work<Float64Array[]> {
    const fourth = reg === "ledoit_wolf" ? new Float64Array(batch.shape[0]) : undefined;
    const moments = yield* momentsWork(batch, { caller: CALLER, rows, centred: false, fourth });
    return fourth ? [moments, fourth] : [moments];
  }
  const classes = await meansByClass(data, measure, call);
  function* solve(): Work<number[][]> {
    const pooled = weightedMean(
      classes.map(({ means }) => means[0]),
      classes.map(() => 1),
    );
    const shape = [rows.length, rows.length];
    const types = rows.map((row) => header.chTypes[row]);
    const basis = basisOf(yield* subspaceOf({ data: pooled, shape }, types));
    const covariances: Matrix[] = [];
    for (const { count, means } of classes) {
      const samples = count * header.shape[2];
      const own = yield* filtered(basis, { data: means[0], shape });
      const amount = typeof reg === "number" ? reg : undefined;
      if (reg) yield* shrinkWork(own.data, own.shape[0], { samples, fourth: means[1], amount });
      covariances.push({
        ...own,
        data: own.data.map((value) => (value * samples) / Math.max(samples - 1, 1)),
      });
    }
    const { filters, scores } = yield* (classes.length === 2 ? ofTwoClasses : ofMoreClasses)(covariances);
    const all = toRows(yield* multiplyWork(filters, basis));
    const best = range(all.length).sort((a, b) => scores[b] - scores[a]);
    return best.slice(0, nComponents).map((i) => withPositivePeak(all[i]));
  }
  const filters = await perform(solve(), { signal: call.signal, threads: call.threads });
  return { filters, chNames: rows.map((row) => header.chNames[row]) };
}

/** For rhythms such as those of motor imagery, as MNE-Python's `CSP`: the log power of each component, [epochs, n]. */
export const csp: FeatureStep<CspOptions & FittedOptions, Features> = defineStep({
  name: CALLER,
  takes: ["epochs"],
  gives: "features",
  options: cspSchema,
  learning: { model: cspModel, fit: fitCsp, needs: "labels" },
  open(header, _, { caller, model, rows }): Plan {
    const n = model.filters.length;
    const filters = toMatrix("filters", model.filters, n, rows.length);
    const operator = perBatch<FullEpochs>(function* (batch) {
      const moments = yield* momentsWork(batch, { caller, rows, centred: false, filters });
      const data = new Float64Array(batch.shape[0] * n).map((_, i) => Math.log(moments[i * n + (i % n)]));
      const flat = data.indexOf(Number.NEGATIVE_INFINITY);
      if (flat < 0) return { data };
      throw invalid(
        `the epoch at ${batch.onsets[Math.floor(flat / n)]} s is flat, so it has no log power. Drop such epochs first, with rejectEpochs and its option flat.`,
      );
    });
    return { header: describe(header, n), operators: [operator] };
  },
});
