import * as z from "zod/mini";
import { pickSensors } from "../../model/channels";
import { invalid } from "../../model/errors";
import { flag, list, type Numbers, nonNegative, parseOptions, text, tied } from "../../model/options";
import type { EpochsInput } from "../../model/recording";
import { checkMeasured } from "../../model/recording";
import { show } from "../../model/text";
import type { Float64, Recording } from "../../model/types";
import { type Matrix, matrixOf, multiply, multiplyNow, type Operand, transposed } from "../../native/matrix";
import { defineStep } from "../shared/definition";
import { type ChannelFeatures, runSpectral, runSpectralNow, type Signals } from "./input";
import { type Estimate, estimateOf, type PsdOptions, psdSchema, timeSpan } from "./psd";

const BANDS = { delta: [0.5, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 45] } as const;
/** Two cycles of delta's lower edge. */
const WINDOW_SECONDS = 4;
/** In bins: an edge this near a bin's frequency is that frequency. */
const ROUNDING = 1e-9;

const EDGES = "[from, to] in Hz, with from below to";
const edges = list(
  z.tuple([nonNegative, nonNegative], EDGES).check(z.refine(([from, to]) => from < to, EDGES)),
);

export interface BandPowerOptions
  extends Omit<PsdOptions, "method" | "nFft" | "nOverlap" | "fmin" | "fmax" | "normalization"> {
  /**
   * Each name's [from, to) in Hz. Default: { delta: [0.5, 4], theta: [4, 8], alpha: [8, 13], beta: [13, 30],
   * gamma: [30, 45] }.
   */
  bands?: Record<string, readonly [number, number] | Numbers>;
  /** Gives each band as a share of the power from the lowest edge to the highest. Default: false. */
  relative?: boolean;
  /** The estimator, for epochs too. Default: "welch". */
  method?: "welch" | "multitaper";
  /** Welch: the transform's length in samples. Default: `nPerSeg`, or 4 s, or all samples if they are fewer. */
  nFft?: number;
  /** Welch: samples that consecutive windows share. Default: half a window. */
  nOverlap?: number;
}

export const bandPowerSchema = tied<BandPowerOptions>()(
  z.strictObject({
    bands: z.optional(
      z
        .record(text, edges, "an object such as { alpha: [8, 13] }")
        .check(z.refine((bands) => Object.keys(bands).length > 0, "at least one band")),
    ),
    relative: z._default(flag, false),
    ...z.omit(psdSchema, { fmin: true, fmax: true, normalization: true }).shape,
  }),
);

/** [channels, bands] or [epochs, channels, bands]. */
export interface BandPower extends ChannelFeatures {
  bands: string[];
}

const CALLER = "bandPower";
type Parsed = z.output<typeof bandPowerSchema>;
type Edges = readonly [number, number];

function densityOf(signals: Signals, { bands = BANDS, method = "welch", ...rest }: Parsed): Estimate {
  const highest = Object.values<Edges>(bands).reduce((most, [, to]) => Math.max(most, to), 0);
  const { length } = timeSpan(CALLER, signals, rest);
  const nFft = rest.nFft ?? rest.nPerSeg ?? Math.min(Math.ceil(WINDOW_SECONDS * signals.sfreq), length);
  const nOverlap = rest.nOverlap ?? Math.floor(Math.min(rest.nPerSeg ?? nFft, nFft, length) / 2);
  const own = method === "welch" ? { nFft, nOverlap } : { normalization: "full" as const };
  const fmax = highest < signals.sfreq / 2 ? highest : undefined;
  return estimateOf(CALLER, signals, { ...rest, ...own, method, fmin: 0, fmax });
}

interface Integration {
  density: Matrix;
  /** What to multiply it by: for the bands and, if they are relative, for their whole range. */
  weights: Operand[];
  result(products: Matrix[]): BandPower;
}

/** Once the estimate's job has run. */
function integrationOf(
  { job, spacing, spectrum }: Estimate,
  { bands = BANDS, relative }: Parsed,
): Integration {
  const { data, shape, freqs, ...labels } = spectrum();
  const nyquist = job.signals.sfreq / 2;
  const named: [string, Edges][] = Object.entries(bands);
  const highest = named.reduce((most, [, [, to]]) => Math.max(most, to), 0);
  const lowest = named.reduce((least, [, [from]]) => Math.min(least, from), highest);
  const binOf = (freq: number): number => Math.min(Math.ceil(freq / spacing - ROUNDING), freqs.length);
  for (const [name, [from, to]] of named) {
    if (to > nyquist) {
      const message = `${CALLER}: the band ${show(name)} reaches ${to} Hz, but the samples hold nothing above ${nyquist} Hz. That part counts as 0.`;
      labels.warnings.push({ code: "BAND_ABOVE_NYQUIST", message });
    } else if (binOf(from) === binOf(to)) {
      throw invalid(
        `${CALLER}: the band ${show(name)}, ${from} to ${to} Hz, holds no frequency; they are ${spacing} Hz apart. Use more samples or a wider band.`,
      );
    }
  }
  const weigh = (ranges: Edges[]): Operand =>
    transposed(
      matrixOf(ranges.length, freqs.length, (i, bin) =>
        bin >= binOf(ranges[i][0]) && bin < binOf(ranges[i][1]) ? spacing : 0,
      ),
    );
  return {
    density: { data, shape: [data.length / freqs.length, freqs.length] },
    weights: [weigh(named.map(([, range]) => range)), ...(relative ? [weigh([[lowest, highest]])] : [])],
    result([{ data: power }, totals]): BandPower {
      if (totals)
        for (let i = 0; i < power.length; i++) power[i] /= totals.data[Math.floor(i / named.length)] || 1;
      return {
        data: power as Float64,
        shape: [...shape.slice(0, -1), named.length],
        bands: named.map(([name]) => name),
        ...labels,
      };
    },
  };
}

/** The power in each band: the density's bins from its lower edge to just below its upper, times their width. */
export async function bandPower(
  input: Recording | EpochsInput,
  options?: BandPowerOptions,
): Promise<BandPower> {
  const parsed = parseOptions(CALLER, bandPowerSchema, options);
  const estimate = densityOf(checkMeasured(CALLER, input), parsed);
  await runSpectral(estimate.job, parsed);
  const { density, weights, result } = integrationOf(estimate, parsed);
  const products: Matrix[] = [];
  for (const each of weights) products.push(await multiply(density, each, parsed));
  return result(products);
}

export const bandPowerStep = defineStep({
  takes: ["recording", "epochs"],
  gives: "tensor",
  fields: bandPowerSchema.shape,
  call: bandPower,
  callNow(epochs, fields): BandPower {
    const estimate = densityOf(epochs, fields);
    runSpectralNow(estimate.job);
    const { density, weights, result } = integrationOf(estimate, fields);
    return result(weights.map((each) => multiplyNow(density, each)));
  },
  isPerEpoch: () => true,
  shape: (header, { picks, bands = BANDS }) => [pickSensors(header, picks).length, Object.keys(bands).length],
});
