import * as z from "zod/mini";
import { goodRows, pickSensors, range, withoutStim } from "../../model/channels";
import { invalid } from "../../model/errors";
import { checkLimit } from "../../model/limits";
import {
  type CallOptions,
  callShape,
  flag,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  positive,
  positiveInt,
  tied,
} from "../../model/options";
import { count } from "../../model/text";
import { runJob, stageOf } from "../../native/jobs";
import { matrixOf, multiply, zeros } from "../../native/matrix";
import { scatterOf } from "../../native/scatter";
import { ICA_METHODS, type Ica } from "./model";
import { powerOfSources, sharesOfSources } from "./order";
import { principalComponents } from "./pca";
import { type Checked, checkInput, type IcaInput, joinSamples } from "./samples";

const CALLER = "fitIca";
const COMPONENTS = "a whole number, 2 or more, or a share of the variance between 0 and 1";
const SEED = "a whole number from 0 to 4294967295";

export interface FitIcaOptions extends CallOptions {
  /** How many components or, below 1, the share of the variance to keep. Default: as many as hold 0.999999. */
  nComponents?: number;
  /** The algorithm. Default: "fastica". */
  method?: "fastica" | "picard" | "infomax";
  /** Seeds the random start, from 0 to 2³² - 1. Default: 0. */
  seed?: number;
  /** The channels to fit. Default: the good brain channels. */
  picks?: Picks;
  /** Fits to every nth sample. Default: 1. */
  decim?: number;
  /** The most iterations. Default: 1000 for FastICA, and 500 otherwise. */
  maxIter?: number;
  /** The tolerance at which the fit has converged. Default: 1e-4 for FastICA, and 1e-7 otherwise. */
  tol?: number;
  /** Leaves out what the annotations that begin with "BAD" cover. Default: true. */
  rejectByAnnotation?: boolean;
}

export const fitIcaSchema = tied<FitIcaOptions>()(
  z.strictObject({
    nComponents: z.optional(
      z
        .number(COMPONENTS)
        .check(z.refine((n) => (n > 0 && n < 1) || (n > 1 && Number.isInteger(n)), COMPONENTS)),
    ),
    method: z._default(oneOf(...ICA_METHODS), "fastica"),
    seed: z._default(z.int(SEED).check(z.gte(0, SEED), z.lt(2 ** 32, SEED)), 0),
    picks: z.optional(picks),
    decim: z._default(positiveInt, 1),
    maxIter: z.optional(positiveInt),
    tol: z.optional(positive),
    rejectByAnnotation: z._default(flag, true),
    ...callShape,
  }),
);

export function rowsToFit(
  value: Pick<Checked, "chNames" | "chTypes" | "bads">,
  wanted: Picks | undefined,
): number[] {
  const rows = goodRows(value, withoutStim(value, pickSensors(value, wanted)), wanted);
  if (rows.length < 2) throw invalid(`${CALLER}: ICA needs two or more good channels; got ${rows.length}.`);
  return rows;
}

/** Independent component analysis of a recording or of epochs, as `mne.preprocessing.ICA.fit`. High-pass them first. */
export async function fitIca(input: IcaInput, options?: FitIcaOptions): Promise<Ica> {
  const parsed = parseOptions(CALLER, fitIcaSchema, options);
  const checked = checkInput(CALLER, input);
  const { method, seed } = parsed;
  const isFast = method === "fastica";
  const { maxIter = isFast ? 1000 : 500, tol = isFast ? 1e-4 : 1e-7 } = parsed;
  const rows = rowsToFit(checked, parsed.picks);
  const region = await joinSamples(CALLER, checked, rows, parsed);
  const times = region.shape[1];
  if (times <= rows.length) {
    throw invalid(
      `${CALLER}: ${rows.length} channels need more samples than that, and many more for a good fit; ` +
        `got ${count(times)}. Pass a longer recording, fewer picks or a lower decim.`,
    );
  }
  const sums = await scatterOf(region, { centre: true }, stageOf(parsed, 0, 0.05));
  const types = rows.map((row) => checked.chTypes[row]);
  const { whitener, colourer, shares, warnings } = await principalComponents(CALLER, sums, types, parsed);

  const size = shares.length;
  checkLimit("maxBytes", size * times * (isFast ? 4 : 8), `${CALLER}: the working memory in bytes`);
  const [unmixing, mixing] = [zeros(size, size), zeros(size, size)];
  const outcome = new Float64Array(2);
  const samples = { data: region.data, times, rows: Int32Array.from(region.rows), means: sums.means };
  const search = { whitener: whitener.data, components: size, method, seed, maxIter, tol };
  const results = { unmixing: unmixing.data, mixing: mixing.data, outcome };
  await runJob("solveIca", { ...samples, ...search, ...results }, stageOf(parsed, 0.05, 1));
  const [nIter, converged] = [outcome[0], outcome[1] === 1];
  if (!converged) {
    const message = `ICA did not converge in ${count(nIter)} iterations. Raise maxIter or tol, or ask for fewer components.`;
    warnings.push({ code: "ICA_NOT_CONVERGED", message });
  }

  const filters = await multiply(unmixing, whitener, parsed);
  const maps = await multiply(colourer, mixing, parsed);
  const { explained, variances } = sharesOfSources(unmixing, mixing, shares);
  const isWhole = times * checked.chNames.length === checked.data.length;
  const powers = isWhole
    ? undefined
    : await powerOfSources({ caller: CALLER, ...checked, rows }, filters, sums.means, parsed);
  const weights = explained.map((share, k) => (powers ? (share * powers[k]) / variances[k] : share));
  const order = range(size).sort((a, b) => weights[b] - weights[a]);
  return {
    method,
    chNames: rows.map((row) => checked.chNames[row]),
    nComponents: size,
    mean: sums.means,
    unmixing: matrixOf(size, rows.length, (k, c) => filters.data[order[k] * rows.length + c]),
    mixing: matrixOf(rows.length, size, (c, k) => maps.data[c * size + order[k]]),
    explainedVariance: Float64Array.from(order, (k) => explained[k]),
    nSamples: times,
    nIter,
    converged,
    warnings,
  };
}
