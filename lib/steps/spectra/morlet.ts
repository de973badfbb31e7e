import * as z from "zod/mini";
import { pickSensors, withoutBads } from "../../model/channels";
import { invalid } from "../../model/errors";
import {
  type CallOptions,
  callShape,
  finite,
  flag,
  list,
  type Numbers,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  positive,
  positiveInt,
  tied,
} from "../../model/options";
import { checkEpochs, type EpochsInput } from "../../model/recording";
import { allocate } from "../../model/samples";
import { count } from "../../model/text";
import type { Float64 } from "../../model/types";
import { baselineSamples } from "../baseline";
import { defineStep } from "../shared/definition";
import type { EpochsHeader, Header } from "../shared/operations";
import { type ChannelFeatures, checkWorkingSize, labelsOf, runSpectral } from "./input";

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
  /** What to give. "avg_power" and "itc", the inter-trial coherence, are taken over the epochs. Default: "power". */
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

async function transform(caller: string, epochs: EpochsInput, request: Request): Promise<TimeFrequency> {
  const signals = checkEpochs(caller, epochs);
  const {
    sfreq,
    tmin,
    shape: [epochCount, , samples],
  } = signals;
  const { output, zeroMean, baseline } = request;
  const rows = withoutBads(caller, signals, pickSensors(signals, request.picks), request.picks);
  const sizes = waveletSizes(caller, request, sfreq, samples);
  const freqs = Float64Array.from(request.freqs);
  const perEpoch = isPerEpoch(request);
  if (!perEpoch && epochCount === 0) throw invalid(`${caller}: there are no epochs to average.`);
  const decim = Math.min(request.decim, samples);
  const kept = Math.ceil(samples / decim);
  const [from, to] = baseline
    ? baselineSamples(caller, { shape: [kept], sfreq: sfreq / decim, tmin }, ...baseline)
    : [];

  if (baseline?.[0] === null && baseline[1] === 0 && tmin === 0) {
    throw invalid(`${caller}: with tmin 0 the baseline up to 0 is one sample. Pass [0, 0] if that is meant.`);
  }

  const shape = [
    ...(perEpoch ? [epochCount] : []),
    rows.length,
    freqs.length,
    kept,
    ...(output === "complex" ? [2] : []),
  ];
  // The padded transform has under three times the samples, and each wavelet's spectrum is kept.
  checkWorkingSize(caller, 3 * samples * Math.max(2, freqs.length / 4));
  const out = allocate(
    "float64",
    shape.reduce((a, b) => a * b),
  );
  const args = { ...sizes, freqs: freqs.map((freq) => freq / sfreq), output, zeroMean, decim, from, to, out };
  await runSpectral(
    { caller, name: "morletTransform", signals, rows, args, work: 2 * samples * freqs.length },
    request,
  );
  const times = allocate("float64", kept);
  for (let i = 0; i < kept; i++) times[i] = tmin + (i * decim) / sfreq;
  return { data: out, shape, freqs, times, ...labelsOf(signals, rows, perEpoch) } as TimeFrequency;
}

/** The Morlet wavelet transform, as MNE's `compute_tfr("morlet")`. */
export async function tfrMorlet(epochs: EpochsInput, options: TfrMorletOptions): Promise<TimeFrequency> {
  return transform("tfrMorlet", epochs, parseOptions("tfrMorlet", tfrMorletSchema, options));
}

/** Morlet power as (power − baseline) / baseline, MNE's mode "percent": −0.3 is a fall of 30%. */
export async function erds(epochs: EpochsInput, options: ErdsOptions): Promise<TimeFrequency> {
  const { average, ...rest } = parseOptions("erds", erdsSchema, options);
  return transform("erds", epochs, { ...rest, output: average ? "avg_power" : "power" });
}

function averageShape(
  caller: string,
  header: Header | EpochsHeader,
  { picks, freqs, decim }: Pick<Request, "picks" | "freqs" | "decim">,
): number[] {
  const rows = withoutBads(caller, header, pickSensors(header, picks), picks);
  return [rows.length, freqs.length, Math.ceil(header.shape[2] / decim)];
}

export const tfrMorletStep = defineStep({
  takes: ["epochs"],
  gives: "tensor",
  fields: tfrMorletSchema.shape,
  call: tfrMorlet,
  isPerEpoch,
  shape: (header, fields) => averageShape("tfrMorlet", header, fields),
  notLive: (fields) =>
    isPerEpoch(fields) ? undefined : `"${fields.output}" is taken over all the epochs. Use output: "power".`,
});

export const erdsStep = defineStep({
  takes: ["epochs"],
  gives: "tensor",
  fields: erdsSchema.shape,
  call: erds,
  isPerEpoch: ({ average }) => !average,
  shape: (header, fields) => averageShape("erds", header, fields),
  notLive: ({ average }) => (average ? "it averages over all the epochs. Pass average: false." : undefined),
});
