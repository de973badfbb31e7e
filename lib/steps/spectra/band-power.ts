import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { isRecordingHeader } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { ChannelWork } from "../../engine/operators";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, Input } from "../../engine/signatures";
import { range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { type Features, type FeaturesHeader, isFeatures } from "../../model/features";
import { callShape, flag, list, type Numbers, nonNegative, oneOf, text, tied } from "../../model/options";
import type { EpochsInput } from "../../model/recording";
import { allocate } from "../../model/samples";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { matrixOf, multiplyWork, type Operand, transposed } from "../../native/matrix";
import { checkAllFinite } from "../../native/non-finite";
import type { Work } from "../../native/work";
import { type ChannelFeatures, describeByChannel, type Signals } from "./input";
import type { Estimator, Spectrum } from "./psd";
import { estimatorOf, type PsdOptions, psdSchema, timeSpan } from "./psd";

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
  /**
   * "sum" adds the bins from a band's lower edge to just below its upper, times their width. The two rules of SciPy
   * take both edges in. Default: "sum".
   */
  integration?: "sum" | "trapezoid" | "simpson";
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
    integration: z._default(oneOf("sum", "trapezoid", "simpson"), "sum"),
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

function densityOf(signals: Signals, { bands = BANDS, method = "welch", ...rest }: Parsed): Estimator {
  const highest = Object.values<Edges>(bands).reduce((most, [, to]) => Math.max(most, to), 0);
  const { length } = timeSpan(CALLER, signals, rest);
  const nFft = rest.nFft ?? rest.nPerSeg ?? Math.min(Math.ceil(WINDOW_SECONDS * signals.sfreq), length);
  const nOverlap = rest.nOverlap ?? Math.floor(Math.min(rest.nPerSeg ?? nFft, nFft, length) / 2);
  const own = method === "welch" ? { nFft, nOverlap } : { normalization: "full" as const };
  const fmax = highest < signals.sfreq / 2 ? highest : undefined;
  return estimatorOf(CALLER, signals, { ...rest, ...own, method, fmin: 0, fmax });
}

/** Evenly spaced frequencies, and how a batch's densities at them are had. */
interface Density extends Pick<Estimator, "freqs" | "spacing"> {
  /** Whether `estimate` takes `bounds`, as an `Estimator` does. */
  canSum?: boolean;
  estimate(batch: never, bounds?: Float64Array): Work<{ data: Float64Array; warnings?: Warning[] }>;
}

/** The weight of bin `i` of `count`, in bins. Simpson's rule ends an even count as SciPy does (Cartwright 2017). */
function weightOf(rule: Parsed["integration"], i: number, count: number): number {
  if (i < 0 || i >= count) return 0;
  if (rule === "sum") return 1;
  if (rule === "trapezoid" || count === 2) return i === 0 || i === count - 1 ? 0.5 : 1;
  if (count % 2 === 0) return weightOf(rule, i, count - 1) + ([5, 8, -1][count - 1 - i] ?? 0) / 12;
  return (i === 0 || i === count - 1 ? 1 : 2 + 2 * (i % 2)) / 3;
}

/** `top` is the frequency above which a band may lack bins. */
function integrator(
  { freqs, spacing, estimate, canSum }: Density,
  options: Parsed,
  top: number,
): ChannelWork["process"] {
  const { bands = BANDS, relative, integration } = options;
  const named: [string, Edges][] = Object.entries(bands);
  const highest = named.reduce((most, [, [, to]]) => Math.max(most, to), 0);
  const lowest = named.reduce((least, [, [from]]) => Math.min(least, from), highest);
  const isSum = integration === "sum";
  const binsOf = ([from, to]: Edges): [first: number, count: number] => {
    const [low, high] = [from, to].map((freq) => (freq - freqs[0]) / spacing);
    const first = Math.min(Math.max(Math.ceil(low - ROUNDING), 0), freqs.length);
    const end = isSum ? Math.ceil(high - ROUNDING) : Math.floor(high + ROUNDING) + 1;
    return [first, Math.min(end, freqs.length) - first];
  };
  for (const [name, [from, to]] of named) {
    if (to > top || binsOf([from, to])[1] >= (isSum ? 1 : 2)) continue;
    throw invalid(
      `${CALLER}: the band ${show(name)}, ${from} to ${to} Hz, holds ${isSum ? "no frequency" : "fewer than two frequencies"}; they are ${spacing} Hz apart. Use more samples or a wider band.`,
    );
  }
  const bins = [...named.map(([, edges]) => edges), [lowest, highest] as const].map(binsOf);
  const bounds = Float64Array.from(bins.flatMap(([first, count]) => [first, first + count]));
  let weights: Operand | undefined;
  // The job that estimates can add bins up too, and then stores no spectrum.
  const sum: Density["estimate"] =
    isSum && canSum
      ? (batch) => estimate(batch, bounds)
      : function* (batch) {
          const { data, warnings } = yield* estimate(batch);
          weights ??= transposed(
            matrixOf(bins.length, freqs.length, (i, bin) =>
              weightOf(integration, bin - bins[i][0], bins[i][1]),
            ),
          );
          const density = { data, shape: [data.length / freqs.length, freqs.length] };
          return { data: (yield* multiplyWork(density, weights)).data, warnings };
        };
  return function* (batch) {
    const { data: sums, warnings } = yield* sum(batch as never);
    const power = allocate("float64", (sums.length / bins.length) * named.length);
    for (let at = 0, to = 0; at < sums.length; at += bins.length) {
      const whole = relative ? sums[at + named.length] || 1 : 1 / spacing;
      for (let band = 0; band < named.length; band++) power[to++] = sums[at + band] / whole;
    }
    return { data: power, warnings };
  };
}

function planOnSignals(header: Signals, options: Parsed): Plan {
  const { bands = BANDS } = options;
  const density = densityOf(header, options);
  const nyquist = header.sfreq / 2;
  for (const [name, [, to]] of Object.entries<Edges>(bands)) {
    if (to <= nyquist) continue;
    const message = `${CALLER}: the band ${show(name)} reaches ${to} Hz, but the samples hold nothing above ${nyquist} Hz. That part counts as 0.`;
    header.warnings.push({ code: "BAND_ABOVE_NYQUIST", message });
  }
  const ofAll: Estimator["estimate"] = (batch, sums) => density.estimate(batch, sums, range(batch.shape[1]));
  const operator = perBatch(integrator({ ...density, canSum: true }, options, nyquist), {
    needsWhole: isRecordingHeader(header),
    byChannel: {
      channels: density.rows,
      width: Object.keys(bands).length,
      process: integrator({ ...density, estimate: ofAll, canSum: true }, options, nyquist),
    },
  });
  return {
    header: describeByChannel(header, density.rows, [["band", Object.keys(bands)]]),
    operators: [operator],
  };
}

function planOnSpectrum(spectrum: FeaturesHeader, options: Parsed): Plan {
  const { freqs = [], ...header } = spectrum as FeaturesHeader & { freqs?: Float64Array };
  const { dims, shape } = header;
  const spacing = (freqs[freqs.length - 1] - freqs[0]) / (freqs.length - 1);
  const isEven =
    spacing > 0 && Array.from(freqs).every((freq, i) => Math.abs((freq - freqs[0]) / spacing - i) < 1e-6);
  if (dims.at(-1) !== "freq" || freqs.length !== shape.at(-1) || !isEven)
    throw invalid(
      `${CALLER}: features must be a spectrum with evenly spaced freqs, as psd gives; these have the axes ${show(dims)}. Pass that, or samples.`,
    );
  const { bands = BANDS, relative, integration, removeDc, rejectByAnnotation, ...rest } = options;
  const foreign = Object.entries(rest).find(([key, value]) => value !== undefined && !(key in callShape));
  if (foreign)
    throw invalid(`${CALLER}: ${foreign[0]} is for samples, and this is a spectrum. Pass it to psd.`);
  const [first, last] = [freqs[0], freqs[freqs.length - 1]];
  for (const [name, [from, to]] of Object.entries<Edges>(bands)) {
    if (from > first - spacing && to < last + spacing) continue;
    throw invalid(
      `${CALLER}: the band ${show(name)} is ${from} to ${to} Hz, and the spectrum only ${first} to ${last} Hz. Widen fmin and fmax, or give other bands.`,
    );
  }
  function* estimate({ data }: Features): Work<{ data: Float64Array }> {
    checkAllFinite(CALLER, "the spectrum", { data, shape: [data.length / freqs.length, freqs.length] });
    yield;
    return { data };
  }
  const names = Object.keys(bands);
  const axes = { dims: dims.with(-1, "band"), shape: shape.with(-1, names.length), bands: names };
  const process = integrator(
    { freqs: Float64Array.from(freqs), spacing, estimate },
    options,
    Number.POSITIVE_INFINITY,
  );
  return { header: { ...header, ...axes }, operators: [perBatch(process)] };
}

/** The power in each band, from samples or from a spectrum of `psd`. */
export const bandPower: FeatureStep<BandPowerOptions, BandPower, Input | EpochsInput | Spectrum> = defineStep(
  {
    name: "bandPower",
    takes: ["recording", "epochs", "features"],
    gives: "features",
    options: bandPowerSchema,
    open: (header, options) =>
      isFeatures(header) ? planOnSpectrum(header, options) : planOnSignals(header, options),
  },
);
