import * as z from "zod/mini";
import { annotationsOn } from "../../model/annotations";
import { pickSensors } from "../../model/channels";
import { invalid } from "../../model/errors";
import { roundHalfEven } from "../../model/numbers";
import {
  type CallOptions,
  callShape,
  finite,
  flag,
  nonNegative,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  tied,
} from "../../model/options";
import { checkMeasured, type EpochsInput, isRecording } from "../../model/recording";
import { allocate } from "../../model/samples";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Float64, Recording } from "../../model/types";
import { defineStep } from "../shared/definition";
import {
  type ChannelFeatures,
  labelsOf,
  runSpectral,
  runSpectralNow,
  type Signals,
  type SpectralJob,
  withoutSamples,
} from "./input";
import {
  type MultitaperOptions,
  multitaperShape,
  planMultitaper,
  planWelch,
  type WelchOptions,
  welchShape,
} from "./methods";

export interface PsdOptions extends WelchOptions, MultitaperOptions, CallOptions {
  /** The estimator. Default: Welch for a recording, and multitaper for epochs. */
  method?: "welch" | "multitaper";
  /** The lowest frequency kept, in Hz. Default: 0. */
  fmin?: number;
  /** The highest frequency kept, in Hz. Default: the Nyquist frequency. */
  fmax?: number;
  /** The first time used, in seconds, rounded to a sample. Default: the start. */
  tmin?: number | null;
  /** The last time used, in seconds, rounded to a sample. Default: the end. */
  tmax?: number | null;
  /** The channels, by name, index or type. Default: the data channels, bad ones too. */
  picks?: Picks;
  /** Takes each window's mean off first. Default: true. */
  removeDc?: boolean;
  /** Leaves out a recording's stretches whose annotation begins with "bad". Default: true. */
  rejectByAnnotation?: boolean;
}

export const psdSchema = tied<PsdOptions>()(
  z.strictObject({
    method: z.optional(oneOf("welch", "multitaper")),
    fmin: z._default(nonNegative, 0),
    fmax: z.optional(z.union([nonNegative, z.literal(Number.POSITIVE_INFINITY)], "a number, 0 or more")),
    tmin: z.optional(z.nullable(finite)),
    tmax: z.optional(z.nullable(finite)),
    picks: z.optional(picks),
    removeDc: z._default(flag, true),
    rejectByAnnotation: z._default(flag, true),
    ...welchShape,
    ...multitaperShape,
    ...callShape,
  }),
);
type Parsed = z.output<typeof psdSchema>;

/** [channels, freqs] or [epochs, channels, freqs]. */
export interface Spectrum extends ChannelFeatures {
  freqs: Float64;
}

/** The samples from `tmin` to `tmax`. */
export function timeSpan(
  caller: string,
  signals: Signals,
  { tmin, tmax }: Pick<Parsed, "tmin" | "tmax">,
): Stretch {
  const { sfreq, shape } = signals;
  const times = shape[shape.length - 1];
  const origin = isRecording(signals) ? 0 : signals.tmin;
  const sampleAt = (time: number): number => roundHalfEven(time * sfreq) - roundHalfEven(origin * sfreq);
  const start = Math.max(sampleAt(tmin ?? origin), 0);
  const end = typeof tmax === "number" ? Math.min(sampleAt(tmax) + 1, times) : times;
  if (start < end) return { start, length: end - start };
  const last = origin + (times - 1) / sfreq;
  throw invalid(
    `${caller}: no sample lies from tmin ${tmin ?? origin} to tmax ${tmax ?? last} s; the samples run from ${origin} to ${last} s.`,
  );
}

/** What BAD annotations of `rows` leave of `span`. As in MNE, one without a duration cuts nothing. */
function goodSpans(signals: Signals, rows: readonly number[], span: Stretch): Stretch[] {
  if (!isRecording(signals)) return [span];
  const spans: Stretch[] = [];
  for (const segment of segmentsOf({ ...signals, annotations: annotationsOn(signals, rows) }, ["bad"])) {
    const start = Math.max(segment.start, span.start);
    const length = Math.min(segment.start + segment.length, span.start + span.length) - start;
    if (length <= 0) continue;
    const last = spans.at(-1);
    if (last && last.start + last.length === start) last.length += length;
    else spans.push({ start, length });
  }
  return spans;
}

/** The bins [first, end) whose frequencies lie in [fmin, fmax]. */
function binsBetween(spacing: number, nFft: number, fmin: number, fmax: number): [number, number] {
  let first = Math.max(Math.floor(Math.min(fmin / spacing, nFft)) - 1, 0);
  while (first <= nFft && first * spacing < fmin) first++;
  let last = Math.min(Math.ceil(fmax / spacing) + 1, Math.floor(nFft / 2));
  while (last * spacing > fmax) last--;
  return [first, last + 1];
}

interface Layout {
  method: "welch" | "multitaper";
  plan: ReturnType<typeof planWelch>;
  rows: number[];
  firstBin: number;
  bins: number;
}

function layOut(caller: string, signals: Signals, options: Parsed): Layout {
  const { sfreq, shape } = signals;
  const perEpoch = shape.length > 2;
  const { method = perEpoch ? "multitaper" : "welch", fmin, fmax = Number.POSITIVE_INFINITY } = options;
  const other = method === "welch" ? "multitaper" : "welch";
  const foreign = Object.keys(method === "welch" ? multitaperShape : welchShape).find(
    (key) => options[key as keyof Parsed] !== undefined,
  );
  if (foreign)
    throw invalid(`${caller}: ${foreign} is no option of the method "${method}". Pass method: "${other}".`);
  if (Number.isFinite(fmax) && fmax > sfreq / 2) {
    throw invalid(`${caller}: fmax must be at most the Nyquist frequency, ${sfreq / 2} Hz; got ${fmax}.`);
  }
  const rows = pickSensors(signals, options.picks);
  const span = timeSpan(caller, signals, options);
  const good = options.rejectByAnnotation ? goodSpans(signals, rows, span) : [span];
  const plan = (method === "welch" ? planWelch : planMultitaper)({ caller, sfreq, span, good }, options);

  const [firstBin, end] = binsBetween(plan.spacing, plan.nFft, fmin, fmax);
  const bins = end - firstBin;
  if (bins <= 0) {
    throw invalid(
      `${caller}: no frequency lies from ${fmin} to ${fmax} Hz; they are ${plan.spacing} Hz apart, up to ${sfreq / 2} Hz. Widen the range.`,
    );
  }
  plan.checkSize(bins);
  return { method, plan, rows, firstBin, bins };
}

export interface Estimate {
  job: SpectralJob;
  /** The Hz between bins. */
  spacing: number;
  /** To be asked once the job has run. */
  spectrum(): Spectrum;
}

export function estimateOf(caller: string, signals: Signals, options: Parsed): Estimate {
  const { method, plan, rows, firstBin, bins } = layOut(caller, signals, options);
  const perEpoch = !isRecording(signals);
  const outer = perEpoch ? [signals.shape[0], rows.length] : [rows.length];
  const out = allocate(
    "float64",
    outer.reduce((a, b) => a * b, bins),
  );
  const args = { ...plan.args, firstBin, bins, removeDc: options.removeDc, out };
  const job = {
    caller,
    name: `${method}Spectra`,
    signals,
    rows,
    segments: plan.segments,
    args,
    work: plan.work,
  };
  const spectrum = (): Spectrum => {
    const freqs = allocate("float64", bins);
    for (let i = 0; i < bins; i++) freqs[i] = (firstBin + i) * plan.spacing;
    const labels = labelsOf(signals, rows, perEpoch);
    labels.warnings.push(...plan.warnings());
    return { data: out, shape: [...outer, bins], freqs, ...labels } as Spectrum;
  };
  return { job, spacing: plan.spacing, spectrum };
}

/** The power spectral density, as MNE's `compute_psd`. */
export async function psd(input: Recording | EpochsInput, options?: PsdOptions): Promise<Spectrum> {
  const caller = "psd";
  const parsed = parseOptions(caller, psdSchema, options);
  const { job, spectrum } = estimateOf(caller, checkMeasured(caller, input), parsed);
  await runSpectral(job, parsed);
  return spectrum();
}

export const psdStep = defineStep({
  takes: ["recording", "epochs"],
  gives: "tensor",
  fields: psdSchema.shape,
  call: psd,
  callNow(epochs, fields): Spectrum {
    const { job, spectrum } = estimateOf("psd", epochs, fields);
    runSpectralNow(job);
    return spectrum();
  },
  isPerEpoch: () => true,
  shape(header, fields): number[] {
    const { rows, bins } = layOut("psd", withoutSamples(header), fields);
    return [rows.length, bins];
  },
});
