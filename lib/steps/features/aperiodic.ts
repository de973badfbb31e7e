import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { type BatchOutput, perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { ExgError, invalid } from "../../model/errors";
import {
  type Axis,
  describeFeatures,
  describeSummary,
  type Features,
  type FeaturesHeader,
  flatNames,
  labelField,
} from "../../model/features";
import {
  type CallOptions,
  callShape,
  index,
  list,
  type Numbers,
  nonNegative,
  positive,
  tied,
} from "../../model/options";
import { allocate } from "../../model/samples";
import { show } from "../../model/text";
import type { Work } from "../../native/work";

const CALLER = "aperiodic";
const PARAMETERS = ["offset", "exponent", "peakFreq", "peakPower"];
/** A fit's time grows with the cube of its peaks. */
const MOST_PEAKS = 100;
/** The work of a fit, in samples for each bin. */
const BIN_WORK = 2000;
const WIDTHS = "[narrowest, widest] in Hz, with the first below the second";

export interface AperiodicOptions extends CallOptions {
  /** The lowest frequency of the fit, in Hz. Default: the spectrum's lowest above 0. */
  fmin?: number;
  /** The highest frequency of the fit, in Hz. Default: the spectrum's highest. */
  fmax?: number;
  /** The narrowest and the widest peak in Hz, as twice its standard deviation. Default: [0.5, 12]. */
  peakWidthLimits?: readonly [number, number] | Numbers;
  /** The most peaks to look for, up to 100. With 0 the fit is a plain line. Default: 100. */
  maxNPeaks?: number;
  /** The height that a peak must exceed, in log10 of power. Default: 0. */
  minPeakHeight?: number;
  /** The same, in standard deviations of the flattened spectrum. Default: 2. */
  peakThreshold?: number;
}

const schema = tied<AperiodicOptions>()(
  z.strictObject({
    fmin: z._default(nonNegative, 0),
    fmax: z.optional(positive),
    peakWidthLimits: z.optional(
      list(z.tuple([positive, positive], WIDTHS).check(z.refine(([least, most]) => least < most, WIDTHS))),
    ),
    maxNPeaks: z._default(index.check(z.lte(MOST_PEAKS, `at most ${MOST_PEAKS}`)), MOST_PEAKS),
    minPeakHeight: z._default(nonNegative, 0),
    peakThreshold: z._default(nonNegative, 2),
    ...callShape,
  }),
);
type Parsed = z.output<typeof schema>;

/** The spectra's axes, with the frequencies replaced by `parameters`. */
export interface Aperiodic extends Features {
  /** "offset", "exponent", and the highest peak's "peakFreq" and "peakPower", its log10 height over the line; 0 without one. */
  parameters: string[];
}

function fittedBins(
  header: FeaturesHeader,
  { fmin, fmax = Infinity }: Parsed,
): { firstBin: number; freqs: Float64Array } {
  const all = (header as { freqs?: ArrayLike<number> }).freqs;
  if (header.dims.at(-1) !== "freq" || all?.length !== header.shape.at(-1)) {
    throw invalid(
      `${CALLER}: it takes spectra, whose last axis is "freq" with its freqs; these features have the axes ${show(header.dims)}. Put psd before it.`,
    );
  }
  const given = Float64Array.from(all ?? []);
  const spacing = given[1] - given[0];
  if (!given.every((freq, i) => i === 0 || Math.abs(freq - given[i - 1] - spacing) < 1e-3 * spacing))
    throw invalid(`${CALLER}: freqs must rise in even steps, as those of psd do.`);
  const freqs = given.filter((freq) => freq > 0 && freq >= fmin && freq <= fmax);
  if (freqs.length < 3) {
    throw invalid(
      `${CALLER}: a fit needs at least 3 frequencies, and ${freqs.length} lie from ${fmin} to ${fmax} Hz. Widen the range, or give psd longer windows.`,
    );
  }
  return { firstBin: given.indexOf(freqs[0]), freqs };
}

function describe(header: FeaturesHeader): FeaturesHeader {
  const axes = header.dims.slice(0, -1).map((dim, i): Axis => {
    const labels = (header as Record<string, unknown>)[labelField(dim)] as string[] | undefined;
    return [dim, labels?.length === header.shape[i] ? labels : header.shape[i]];
  });
  axes.push(["parameter", [...PARAMETERS]]);
  return header.dims[0] === "epoch" ? describeFeatures(header, axes.slice(1)) : describeSummary(header, axes);
}

function notPositive(batch: Features, at: number): ExgError {
  const names = flatNames(batch);
  const onset = batch.onsets?.[Math.floor(at / names.length)];
  return new ExgError(
    "EXG_NON_FINITE",
    `${CALLER}: the power must be positive and finite, but ${show(names[at % names.length])} is ${batch.data[at]}${onset === undefined ? "" : ` in the epoch at ${onset} s`}. ` +
      "Leave a flat channel out, or drop its epochs with rejectEpochs and flat. Put no log before this step.",
  );
}

function planFit(header: FeaturesHeader, options: Parsed): Plan {
  const { firstBin, freqs } = fittedBins(header, options);
  const { peakWidthLimits: [least, most] = [0.5, 12], maxNPeaks, minPeakHeight, peakThreshold } = options;
  const width = header.shape[header.shape.length - 1];
  const settings = { narrowest: least / 2, widest: most / 2, maxNPeaks, minPeakHeight, peakThreshold };
  function* process(batch: Features): Work<BatchOutput> {
    const { data } = batch;
    for (let at = firstBin; at < data.length; at += width) {
      const bad = data.subarray(at, at + freqs.length).findIndex((power) => !(power > 0 && power < Infinity));
      if (bad >= 0) throw notPositive(batch, at + bad);
      yield;
    }
    const spectra = data.length / width;
    const out = allocate("float64", spectra * PARAMETERS.length);
    const args = { data, spectra, width, firstBin, freqs, ...settings, out };
    yield { name: "fitSpectra", args, size: BIN_WORK * spectra * freqs.length };
    return { data: out };
  }
  return { header: describe(header), operators: [perBatch(process)] };
}

/** Each spectrum's 1/f part, log10(power) = offset − exponent × log10(Hz), and the highest peak above it, as specparam fits them. */
export const aperiodic: FeatureStep<AperiodicOptions, Aperiodic, Features> = defineStep({
  name: CALLER,
  takes: ["features"],
  gives: "features",
  options: schema,
  open: planFit,
});
