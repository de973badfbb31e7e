import * as z from "zod/mini";
import type { Context, EpochsHeader, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { BatchOutput } from "../../engine/operators";
import { perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { notLive } from "../../engine/steps";
import { pickSensors, withoutBads } from "../../model/channels";
import { invalid } from "../../model/errors";
import type { Axis } from "../../model/features";
import {
  type CallOptions,
  callShape,
  finite,
  flag,
  list,
  type Numbers,
  oneOf,
  type Picks,
  picks,
  positive,
  positiveInt,
  tied,
} from "../../model/options";
import type { EpochsInput, FullEpochs } from "../../model/recording";
import { allocate } from "../../model/samples";
import { count } from "../../model/text";
import type { Float64 } from "../../model/types";
import type { Work } from "../../native/work";
import { baselineSamples } from "../baseline";
import { type ChannelFeatures, checkWorkingSize, describeByChannel, spectralJob } from "./input";

const LIST = "an array of positive numbers, not empty";
const positives = list(z.array(positive, LIST).check(z.minLength(1, LIST)));

export interface WaveletOptions extends CallOptions {
  /** The wavelets' frequencies, in Hz. */
  freqs: readonly number[] | Numbers;
  /** Cycles in a wavelet: one number for all frequencies, or one for each. Default: 7. */
  nCycles?: number | readonly number[] | Numbers;
  /** Gives each wavelet a mean of zero. Default: true. */
  zeroMean?: boolean;
  /** Keeps every nth sample of the result. Default: 1. */
  decim?: number;
  /** The channels, by name, index or type. Default: the good data channels. */
  picks?: Picks;
}

const waveletShape = {
  freqs: positives,
  nCycles: z._default(z.union([positive, positives], "a positive number, or one for each frequency"), 7),
  zeroMean: z._default(flag, true),
  decim: z._default(positiveInt, 1),
  picks: z.optional(picks),
  ...callShape,
};

export interface TfrMorletOptions extends WaveletOptions {
  /**
   * What to give. "complex" adds a last axis, with the real part first. "avg_power" and "itc", the inter-trial
   * coherence, are taken over the epochs. Default: "power".
   */
  output?: "power" | "phase" | "complex" | "avg_power" | "itc";
}

export const tfrMorletSchema = tied<TfrMorletOptions>()(
  z.strictObject({
    ...waveletShape,
    output: z._default(oneOf("power", "phase", "complex", "avg_power", "itc"), "power"),
  }),
);

export interface ErdsOptions extends WaveletOptions {
  /** [from, to] in seconds. Both ends count, and null is the epoch's own. */
  baseline: readonly [number | null, number | null];
  /** Averages the epochs' power first. Otherwise each epoch is set against its own baseline. Default: true. */
  average?: boolean;
}

export const erdsSchema = tied<ErdsOptions>()(
  z.strictObject({
    ...waveletShape,
    baseline: list(
      z.tuple([z.nullable(finite), z.nullable(finite)], "[from, to] in seconds, such as [-1, 0]"),
    ),
    average: z._default(flag, true),
  }),
);

/** [epochs, channels, freqs, times]; averages lack the first axis, and complex values add a last one of 2. */
export interface TimeFrequency extends ChannelFeatures {
  freqs: Float64;
  /** Seconds, on the epochs' time axis. */
  times: Float64;
}

type Request = z.output<typeof tfrMorletSchema> & Partial<Pick<ErdsOptions, "baseline">>;

/** Each wavelet's deviation in samples, and its samples to either side of the centre: five deviations. */
function waveletSizes(
  caller: string,
  { freqs, nCycles }: Request,
  sfreq: number,
  samples: number,
): { sigmas: Float64Array; reaches: Float64Array } {
  const cycles = typeof nCycles === "number" ? [nCycles] : nCycles;
  if (cycles.length !== 1 && cycles.length !== freqs.length) {
    throw invalid(`${caller}: nCycles has ${cycles.length} entries for ${freqs.length} frequencies.`);
  }
  const sigmas = new Float64Array(freqs.length);
  const reaches = new Float64Array(freqs.length);
  for (const [i, freq] of freqs.entries()) {
    if (freq > sfreq / 2) {
      throw invalid(`${caller}: freqs must be at most the Nyquist frequency, ${sfreq / 2} Hz; got ${freq}.`);
    }
    const seconds = cycles[i % cycles.length] / (2 * Math.PI * freq);
    sigmas[i] = seconds * sfreq;
    reaches[i] = Math.ceil((5 * seconds) / (1 / sfreq)) - 1;
    if (reaches[i] < 1)
      throw invalid(`${caller}: the wavelet at ${freq} Hz has only one sample. Raise nCycles.`);
    if (2 * reaches[i] >= samples) {
      throw invalid(
        `${caller}: the wavelet at ${freq} Hz has ${count(2 * reaches[i] + 1)} samples, but an epoch only ${count(samples)}. ` +
          "Use longer epochs, fewer nCycles or higher freqs.",
      );
    }
  }
  return { sigmas, reaches };
}

function isPerEpoch({ output }: Pick<Request, "output">): boolean {
  return output !== "avg_power" && output !== "itc";
}

function planTransform(signals: EpochsHeader, request: Request, { caller, mode }: Context): Plan {
  const {
    sfreq,
    tmin,
    shape: [, , samples],
  } = signals;
  const { output, zeroMean, baseline } = request;
  const rows = withoutBads(caller, signals, pickSensors(signals, request.picks), request.picks);
  const sizes = waveletSizes(caller, request, sfreq, samples);
  const freqs = Float64Array.from(request.freqs);
  const perEpoch = isPerEpoch(request);
  if (!perEpoch && mode === "stream")
    throw notLive(
      caller,
      `it is taken over all the epochs. Pass ${baseline ? "average: false" : 'output: "power"'}.`,
    );
  const decim = Math.min(request.decim, samples);
  const kept = Math.ceil(samples / decim);
  const [from, to] = baseline
    ? baselineSamples(caller, { shape: [kept], sfreq: sfreq / decim, tmin }, ...baseline)
    : [];

  if (baseline?.[0] === null && baseline[1] === 0 && tmin === 0) {
    throw invalid(`${caller}: with tmin 0 the baseline up to 0 is one sample. Pass [0, 0] if that is meant.`);
  }

  // The padded transform has under three times the samples, and each wavelet's spectrum is kept.
  checkWorkingSize(caller, 3 * samples * Math.max(2, freqs.length / 4));
  const times = allocate("float64", kept).map((_, i) => tmin + (i * decim) / sfreq);
  const axes: Axis[] = [
    ["freq", freqs],
    ["time", times],
    ...(output === "complex" ? [["part", ["real", "imag"]] as const] : []),
  ];
  const header = describeByChannel(signals, rows, axes, !perEpoch);
  const size = rows.length * freqs.length * kept * (output === "complex" ? 2 : 1);
  function* process(batch: FullEpochs): Work<BatchOutput> {
    if (batch.shape[0] === 0) throw invalid(`${caller}: there are no epochs to average.`);
    const out = allocate("float64", (perEpoch ? batch.shape[0] : 1) * size);
    const args = {
      ...sizes,
      freqs: freqs.map((freq) => freq / sfreq),
      output,
      zeroMean,
      decim,
      from,
      to,
      out,
    };
    yield spectralJob({
      caller,
      name: "morletTransform",
      signals: batch,
      rows,
      args,
      work: 2 * samples * freqs.length,
    });
    return { data: out };
  }
  return { header, operators: [perBatch(process, { needsWhole: !perEpoch })] };
}

/** The Morlet wavelet transform, as MNE's `compute_tfr("morlet")`. */
export const tfrMorlet: FeatureStep<
  TfrMorletOptions,
  TimeFrequency,
  EpochsInput,
  [options: TfrMorletOptions]
> = defineStep({
  name: "tfrMorlet",
  takes: ["epochs"],
  gives: "features",
  options: tfrMorletSchema,
  open: planTransform,
});

/** Morlet power as (power − baseline) / baseline, MNE's mode "percent": −0.3 is a fall of 30%. */
export const erds: FeatureStep<ErdsOptions, TimeFrequency, EpochsInput, [options: ErdsOptions]> = defineStep({
  name: "erds",
  takes: ["epochs"],
  gives: "features",
  options: erdsSchema,
  open: (header, options, context) =>
    planTransform(header, { ...options, output: options.average ? "avg_power" : "power" }, context),
});
