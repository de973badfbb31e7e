import * as z from "zod/mini";
import { pickSensors, range, withoutBads } from "../model/channels";
import { invalid } from "../model/errors";
import { epochSamples, recordingSamples } from "../model/good-samples";
import { checkLimit } from "../model/limits";
import {
  type CallOptions,
  callShape,
  finite,
  names,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  positive,
  tied,
} from "../model/options";
import { checkMeasured, checkTensor, type Measured } from "../model/recording";
import type { Covariance } from "../model/source-models";
import type { OwnCovariance } from "../model/source-results";
import { count, showList } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Float64, Tensor, Warning } from "../model/types";
import { stageOf } from "../native/jobs";
import { matrixOf } from "../native/matrix";
import type { Region } from "../native/non-finite";
import { type Scatter, scatterOf } from "../native/scatter";
import { checkCovariance } from "./models";

const CALLER = "computeCovariance";
const SHARE = "a number from 0 to 1";
const DEFAULT_SHRINKAGE = 0.1;

export interface CovarianceOptions extends CallOptions {
  /**
   * The estimator. "ledoit-wolf" finds its own shrinkage, and "diagonal" keeps only the variances. Default:
   * "empirical".
   */
  method?: "empirical" | "ledoit-wolf" | "shrunk" | "diagonal";
  /** For "shrunk": how far, from 0 to 1, each channel type is drawn towards its mean variance. Default: 0.1. */
  shrinkage?: number;
  /**
   * The channels. Default: the data channels but MEG references. A bad one is left out unless picked by name
   * or index.
   */
  picks?: Picks;
  /** The first time used, in seconds from a recording's first sample or an epoch's onset. Default: the start. */
  tmin?: number;
  /** The last time used, in seconds as `tmin`. Default: the end. */
  tmax?: number;
  /** A recording is used in whole pieces of this many seconds. With null, every good sample is. Default: 0.2. */
  tstep?: number | null;
}

const covarianceSchema = tied<CovarianceOptions>()(
  z.strictObject({
    method: z._default(oneOf("empirical", "ledoit-wolf", "shrunk", "diagonal"), "empirical"),
    shrinkage: z.optional(z.number(SHARE).check(z.gte(0, SHARE), z.lte(1, SHARE))),
    picks: z.optional(picks),
    tmin: z.optional(finite),
    tmax: z.optional(finite),
    tstep: z.optional(z.nullable(positive)),
    ...callShape,
  }),
);

export interface ComputedCovariance extends Required<Omit<OwnCovariance, "projections">> {
  nSamples: number;
  /** For each channel type, the shrinkage that was applied. */
  shrinkage: Record<string, number>;
}

/** The shrinkage with the least expected squared error (Ledoit and Wolf 2004, lemmas 3.2 to 3.4). */
function ledoitWolf({ samples, scatter, fourth }: Scatter): number {
  const { data, shape } = scatter;
  const [size] = shape;
  const level = range(size).reduce((sum, i) => sum + data[i * size + i], 0) / size;
  let [squares, distance] = [0, 0];
  for (let i = 0; i < data.length; i++) {
    squares += data[i] ** 2;
    distance += (i % (size + 1) === 0 ? data[i] - level : data[i]) ** 2;
  }
  return distance > 0 ? Math.min(Math.max((fourth - squares / samples) / distance, 0), 1) : 0;
}

function doubtsAbout({ samples, means, scatter }: Scatter, labels: string[], centre: boolean): Warning[] {
  const size = means.length;
  const warnings: Warning[] = [];
  // MNE's rule of thumb.
  const enough = 5 * (size + 1);
  if (samples < enough) {
    const message = `${count(samples)} samples are few for the covariance of ${size} channels. Use ${count(enough)} or more.`;
    warnings.push({ code: "FEW_SAMPLES", message });
  }
  const offset = labels.filter((_, i) => !centre && 2 * samples * means[i] ** 2 > scatter.data[i * size + i]);
  if (offset.length > 0) {
    const message = `Offsets make up most of the covariance of ${showList(offset)}. High-pass the data or take a baseline off the epochs.`;
    warnings.push({ code: "NOT_CENTRED", message });
  }
  return warnings;
}

/** The covariance of channels, as `mne.compute_raw_covariance` or, for epochs, `mne.compute_covariance`. */
export async function computeCovariance(
  measured: Measured,
  options?: CovarianceOptions,
): Promise<ComputedCovariance> {
  const parsed = parseOptions(CALLER, covarianceSchema, options);
  const { method } = parsed;
  if (parsed.shrinkage !== undefined && method !== "shrunk")
    throw invalid(`${CALLER}: shrinkage is for the method "shrunk"; the method is "${method}".`);
  const input = checkMeasured(CALLER, measured);
  const { data, shape, chNames, chTypes, bads } = input;
  const rows = withoutBads(CALLER, input, pickSensors(input, parsed.picks), parsed.picks);
  const size = rows.length;
  checkLimit("maxBytes", 8 * size * size, `${CALLER}: the size in bytes of a ${size} × ${size} matrix`);
  const segments =
    "onsets" in input ? epochSamples(CALLER, input, parsed) : recordingSamples(CALLER, input, rows, parsed);
  const centre = shape.length === 2;
  const nSamples = segments.reduce((sum, { length }) => sum + length, 0) * (centre ? 1 : shape[0]);
  if (nSamples < 2) {
    const causes = centre ? "tmin, tmax, tstep and the BAD annotations" : "tmin, tmax and the epoch count";
    throw invalid(`${CALLER}: a covariance needs 2 samples or more; got ${nSamples}. Check ${causes}.`);
  }
  const region: Region = { caller: CALLER, data, shape, chNames, rows, segments };
  const sums = await scatterOf(region, { centre }, stageOf(parsed, 0, 0.9));
  const matrix = sums.scatter.data;

  // Types differ in unit, so each is shrunk towards its own mean variance.
  // Entries between two types are scaled by √((1 − a)(1 − b)), where a and b are their shrinkages.
  const isShrunk = method === "shrunk" || method === "ledoit-wolf";
  const shrinkage: Record<string, number> = {};
  const [kept, added] = [new Float64Array(size).fill(1), new Float64Array(size)];
  for (const type of new Set(rows.map((row) => chTypes[row]))) {
    const own = range(size).filter((i) => chTypes[rows[i]] === type);
    let share = isShrunk ? (parsed.shrinkage ?? DEFAULT_SHRINKAGE) : 0;
    if (method === "ledoit-wolf") {
      const part = { ...region, rows: own.map((i) => rows[i]) };
      const quiet = { signal: parsed.signal, threads: parsed.threads };
      share = ledoitWolf(own.length === size ? sums : await scatterOf(part, { centre }, quiet));
    }
    const level = own.reduce((sum, i) => sum + matrix[i * size + i], 0) / own.length;
    for (const i of own) [kept[i], added[i]] = [Math.sqrt(1 - share), share * level];
    shrinkage[type] = share;
  }

  const labels = rows.map((row) => chNames[row]);
  const warnings = [...input.warnings, ...doubtsAbout(sums, labels, centre)];
  const divisor = isShrunk ? nSamples : nSamples - 1;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      const value = kept[i] * kept[j] * matrix[i * size + j];
      matrix[i * size + j] = (i === j ? value + added[i] : method === "diagonal" ? 0 : value) / divisor;
    }
    if (i % 64 === 63) await yieldToEventLoop(parsed.signal);
  }
  parsed.onProgress?.(1);
  return {
    ...(sums.scatter as Tensor<Float64>),
    chNames: labels,
    bads: [...bads],
    nSamples,
    shrinkage,
    warnings,
  };
}

export interface MakeCovarianceOptions {
  /** Each channel's name. Default: the tensor's own `chNames`, if it has them. */
  chNames?: readonly string[];
  /** Channels that an inverse operator or a beamformer leaves out. Default: the tensor's own `bads`, or none. */
  bads?: readonly string[];
}

const makeSchema = tied<MakeCovarianceOptions>()(
  z.strictObject({ chNames: z.optional(names), bads: z.optional(names) }),
);

/** A checked float64 copy of a [channels, channels] matrix, or the diagonal matrix of [channels] variances. */
export function makeCovariance(tensor: Tensor, options?: MakeCovarianceOptions): OwnCovariance {
  const caller = "makeCovariance";
  const parsed = parseOptions(caller, makeSchema, options);
  const isDiagonal = tensor?.shape?.length === 1;
  const axes = isDiagonal ? ["channels"] : ["channels", "channels"];
  const { data, shape } = checkTensor(caller, "the covariance", tensor, axes);
  checkLimit("maxChannels", shape[0], `${caller}: the channel count`);
  const matrix = isDiagonal
    ? matrixOf(shape[0], shape[0], (i, j) => (i === j ? data[i] : 0))
    : { data: Float64Array.from(data), shape };
  const { chNames = (tensor as Covariance).chNames, bads = (tensor as Covariance).bads } = parsed;
  return checkCovariance(caller, { ...matrix, chNames, bads }) as OwnCovariance;
}
