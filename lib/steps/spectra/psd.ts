import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { isRecordingHeader } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, Input } from "../../engine/signatures";
import { annotationsOn } from "../../model/annotations";
import { pickSensors, range } from "../../model/channels";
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
  picks,
  tied,
} from "../../model/options";
import type { EpochsInput } from "../../model/recording";
import { allocate } from "../../model/samples";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Float64, Warning } from "../../model/types";
import type { Work } from "../../native/work";
import {
  type ChannelFeatures,
  describeByChannel,
  type Signals,
  type SpectralJob,
  spectralJob,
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
  const origin = isRecordingHeader(signals) ? 0 : signals.tmin;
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
  if (!isRecordingHeader(signals)) return [span];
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
export function binsBetween(spacing: number, nFft: number, fmin: number, fmax: number): [number, number] {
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

export interface Estimator {
  rows: number[];
  freqs: Float64Array;
  /** The Hz between bins. */
  spacing: number;
  /**
   * The densities of a recording, or of a batch of epochs, as [·, freqs]. With `sums`, which has a first bin and an end
   * for each, only their sums over those stretches.
   */
  estimate(
    signals: SpectralJob["signals"],
    sums?: Float64Array,
    /** Default: `rows`. */
    wanted?: readonly number[],
  ): Work<{ data: Float64Array; warnings: Warning[] }>;
}

export function estimatorOf(caller: string, header: Signals, options: Parsed): Estimator {
  const { method, plan, rows, firstBin, bins } = layOut(caller, header, options);
  const { spacing, segments, work } = plan;
  const estimate: Estimator["estimate"] = function* (signals, sums, wanted = rows) {
    const width = sums ? sums.length / 2 : bins;
    const out = allocate(
      "float64",
      (signals.shape.length > 2 ? signals.shape[0] : 1) * wanted.length * width,
    );
    const args = { ...plan.args, firstBin, bins, sums, removeDc: options.removeDc, out };
    yield spectralJob({ caller, name: `${method}Spectra`, signals, rows: wanted, segments, args, work });
    return { data: out, warnings: plan.warnings() };
  };
  return {
    rows,
    freqs: allocate("float64", bins).map((_, i) => (firstBin + i) * spacing),
    spacing,
    estimate,
  };
}

/** The power spectral density, as MNE's `compute_psd`. */
export const psd: FeatureStep<PsdOptions, Spectrum, Input | EpochsInput> = defineStep({
  name: "psd",
  takes: ["recording", "epochs"],
  gives: "features",
  options: psdSchema,
  open(header, options): Plan {
    const { rows, freqs, estimate } = estimatorOf("psd", header, options);
    const operator = perBatch((batch: SpectralJob["signals"]) => estimate(batch), {
      needsWhole: isRecordingHeader(header),
      byChannel: {
        channels: rows,
        width: freqs.length,
        process: (batch) => estimate(batch, undefined, range(batch.shape[1])),
      },
    });
    return { header: describeByChannel(header, rows, [["freq", freqs]]), operators: [operator] };
  },
});
