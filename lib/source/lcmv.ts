import * as z from "zod/mini";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callSchema,
  callShape,
  flag,
  names,
  nonNegative,
  oneOf,
  parseOptions,
  positiveInt,
  tied,
} from "../model/options";
import type { Measured } from "../model/recording";
import type { Covariance, Forward } from "../model/source-models";
import { showList } from "../model/text";
import { runJob, stageOf } from "../native/jobs";
import { eigenSymmetric, type Matrix, matrixOf, multiply, transposed, zeros } from "../native/matrix";
import { applyFilter, type SourceEstimate, type SourceFilter } from "./estimate";
import { whitenGain } from "./inverse";
import { axesOf, checkCovariance, checkForward } from "./models";
import { type Shared, shareSensors } from "./sensors";
import { computeWhitener, reference } from "./whitener";

const CALLER = "makeLcmv";
/** Below this share of the largest eigenvalue, a direction holds no data. */
const EMPTY = 1e-10;

export interface LcmvOptions extends CallOptions {
  /** The share of the mean variance that is added to the whitened data covariance's diagonal. Default: 0.05. */
  reg?: number;
  /** The noise covariance, for whitening. Channels of several types need it. Default: null. */
  noiseCov?: Covariance | null;
  /** The direction kept of a free source; "vector" keeps x, y and z, and null gives the magnitude. Default: null. */
  pickOri?: "normal" | "max-power" | "vector" | null;
  /** How the weights are scaled. With null, the filter has unit gain. Default: "unit-noise-gain-invariant". */
  weightNorm?: "unit-noise-gain-invariant" | "unit-noise-gain" | "nai" | null;
  /** Drops each source's weakest direction, as MEG in a sphere needs. Default: false. */
  reduceRank?: boolean;
  /** The exponent of the depth weighting. It has an effect only where `weightNorm` is null. Default: null. */
  depth?: number | null;
  /** "average" does what MNE's average-reference projector does to the EEG. Default: "average". */
  reference?: "average" | "none";
  /** The data's rank. Default: the noise covariance's or, without one, what the reference leaves. */
  rank?: number;
  /** Names of channels to leave out, beside the covariances' bad ones. Default: []. */
  exclude?: readonly string[];
}

const lcmvSchema = tied<LcmvOptions>()(
  z.strictObject({
    reg: z._default(nonNegative, 0.05),
    noiseCov: z._default(z.nullable(z.custom<Covariance>()), null),
    pickOri: z._default(z.nullable(oneOf("normal", "max-power", "vector")), null),
    weightNorm: z._default(
      z.nullable(oneOf("unit-noise-gain-invariant", "unit-noise-gain", "nai")),
      "unit-noise-gain-invariant",
    ),
    reduceRank: z._default(flag, false),
    depth: z._default(z.nullable(nonNegative), null),
    reference,
    rank: z.optional(positiveInt),
    exclude: z._default(names, []),
    ...callShape,
  }),
);
type Parsed = z.output<typeof lcmvSchema>;

export interface LcmvFilter extends SourceFilter {
  rank: number;
  /** For "max-power", each source's direction, on the side of its normal or else of +z: [sources, 3]. */
  maxPowerOri?: Matrix;
}

function checkOrientation({ orientation, normals }: Forward, { pickOri, reduceRank }: Parsed): void {
  if (orientation === "fixed" && (pickOri || reduceRank)) {
    const option = pickOri ? `pickOri "${pickOri}"` : "reduceRank";
    throw invalid(`${CALLER}: ${option} needs a free-orientation forward model; this one is fixed.`);
  }
  if (pickOri === "normal" && !normals)
    throw invalid(`${CALLER}: pickOri "normal" needs the sources' normals. Pass them to makeForward.`);
}

/** A whitener in whose rows the data covariance is diagonal, and its regularised inverse there. */
async function diagonalise(
  { nChan, chTypes, projections, covariances: [data, noise] }: Shared,
  options: Parsed,
): Promise<{ whitener: Matrix; inverse: Float64Array; rank: number; noiseLevel: number }> {
  const types = [...new Set(chTypes)];
  if (!noise && types.length > 1)
    throw invalid(`${CALLER}: channels of several types (${showList(types)}) need a noiseCov to weigh them.`);
  const white = noise
    ? await computeWhitener(CALLER, noise, { chTypes, projections }, options)
    : await computeWhitener(
        CALLER,
        matrixOf(nChan, nChan, (i, j) => Number(i === j)),
        { chTypes, projections },
        { ...options, rank: undefined },
      );
  const whitened = await multiply(await multiply(white, data, options), transposed(white), options);
  const { values, vectors } = await eigenSymmetric(whitened, options);
  if (!(values[0] > 0) || values[values.length - 1] < -1e-4 * values[0]) {
    throw invalid(
      `${CALLER}: the data covariance is zero or has a negative eigenvalue. Compute it again from data that vary.`,
    );
  }
  if (options.rank !== undefined && options.rank > values.length)
    throw invalid(`${CALLER}: rank is ${options.rank}, but the channels have rank ${values.length} at most.`);
  // As in MNE, the mean is over all channels, whatever the rank.
  const loading = (options.reg * values.reduce((sum, value) => sum + value)) / nChan;
  const floor = Math.max(EMPTY * values[0], -4 * values[values.length - 1]);
  const usable = values.filter((value) => value + loading > floor).length;
  const rank = Math.min(options.rank ?? usable, usable);
  return {
    whitener: await multiply(vectors, white, options),
    inverse: values.map((value, k) => (k < rank ? 1 / (value + loading) : 0)),
    rank,
    noiseLevel: Math.max(values[rank - 1], loading),
  };
}

/** A linearly constrained minimum-variance beamformer, as `mne.beamformer.make_lcmv`. */
export async function makeLcmv(
  forward: Forward,
  dataCov: Covariance,
  options?: LcmvOptions,
): Promise<LcmvFilter> {
  const parsed = parseOptions(CALLER, lcmvSchema, options);
  const { noiseCov, pickOri, weightNorm, reduceRank } = parsed;
  const model = checkForward(CALLER, forward);
  checkOrientation(model, parsed);
  const covariances = [checkCovariance(CALLER, dataCov, "the data covariance")];
  if (noiseCov !== null) covariances.push(checkCovariance(CALLER, noiseCov, "noiseCov"));
  const shared = shareSensors(CALLER, model, covariances, parsed.exclude);
  const { whitener, inverse, rank, noiseLevel } = await diagonalise(shared, parsed);
  const { leads } = await whitenGain(CALLER, model, shared, { whitener, depth: 0 }, stageOf(parsed, 0, 0.4));

  const { nChan, chNames, gainRows, warnings } = shared;
  const { nSources } = model;
  const axes = axesOf(model.orientation);
  const output = pickOri === "vector" ? "vector" : axes === 3 && !pickOri ? "magnitude" : "scalar";
  const kernel = zeros(nSources * (output === "scalar" ? 1 : 3), nChan);
  const maxPowerOri = pickOri === "max-power" ? zeros(nSources, 3) : undefined;
  const singular = new Uint8Array(nSources);
  const args = {
    leads: leads.data,
    axes,
    normals: model.normals?.data,
    inverse,
    whitener: whitener.data,
    channels: nChan,
    pickOri: pickOri ?? "",
    weightNorm: weightNorm ?? "",
    reduceRank,
    depth: parsed.depth ?? 0,
    scale: weightNorm === "nai" ? 1 / Math.sqrt(noiseLevel) : 1,
    singular,
    directions: maxPowerOri?.data,
    out: kernel.data,
  };
  await runJob("lcmvKernel", args, stageOf(parsed, 0.4, 1));
  if (singular.includes(1)) {
    throw invalid(
      `${CALLER}: the channels cannot tell the three directions of source ${singular.indexOf(1)} apart. Pass reduceRank: true.`,
    );
  }
  const sensors = { nChan, chNames, gainRows, gainChannels: model.gain.shape[0] };
  return { ...sensors, nSources, kernel, output, rank, maxPowerOri, warnings };
}

/** Estimates the sources of a recording or of epochs, as `mne.beamformer.apply_lcmv`. */
export async function applyLcmv(
  data: Measured,
  filter: LcmvFilter,
  options?: CallOptions,
): Promise<SourceEstimate> {
  return applyFilter("applyLcmv", data, filter, parseOptions("applyLcmv", callSchema, options));
}
