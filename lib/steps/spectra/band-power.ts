import * as z from "zod/mini";
import type { Plan } from "../../engine/contract";
import { isRecordingHeader } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { BatchOutput } from "../../engine/operators";
import { perBatch } from "../../engine/operators";
import type { FeatureStep, Input } from "../../engine/signatures";
import { invalid } from "../../model/errors";
import { flag, list, type Numbers, nonNegative, text, tied } from "../../model/options";
import type { EpochsInput } from "../../model/recording";
import { allocate } from "../../model/samples";
import { show } from "../../model/text";
import type { Work } from "../../native/work";
import type { SpectralJob } from "./input";
import { type ChannelFeatures, describeByChannel, type Signals } from "./input";
import type { Estimator } from "./psd";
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

function densityOf(signals: Signals, { bands = BANDS, method = "welch", ...rest }: Parsed): Estimator {
  const highest = Object.values<Edges>(bands).reduce((most, [, to]) => Math.max(most, to), 0);
  const { length } = timeSpan(CALLER, signals, rest);
  const nFft = rest.nFft ?? rest.nPerSeg ?? Math.min(Math.ceil(WINDOW_SECONDS * signals.sfreq), length);
  const nOverlap = rest.nOverlap ?? Math.floor(Math.min(rest.nPerSeg ?? nFft, nFft, length) / 2);
  const own = method === "welch" ? { nFft, nOverlap } : { normalization: "full" as const };
  const fmax = highest < signals.sfreq / 2 ? highest : undefined;
  return estimatorOf(CALLER, signals, { ...rest, ...own, method, fmin: 0, fmax });
}

function planBandPower(header: Signals, options: Parsed): Plan {
  const { bands = BANDS, relative } = options;
  const { rows, freqs, spacing, estimate } = densityOf(header, options);
  const nyquist = header.sfreq / 2;
  const named: [string, Edges][] = Object.entries(bands);
  const highest = named.reduce((most, [, [, to]]) => Math.max(most, to), 0);
  const lowest = named.reduce((least, [, [from]]) => Math.min(least, from), highest);
  const binOf = (freq: number): number => Math.min(Math.ceil(freq / spacing - ROUNDING), freqs.length);
  for (const [name, [from, to]] of named) {
    if (to > nyquist) {
      const message = `${CALLER}: the band ${show(name)} reaches ${to} Hz, but the samples hold nothing above ${nyquist} Hz. That part counts as 0.`;
      header.warnings.push({ code: "BAND_ABOVE_NYQUIST", message });
    } else if (binOf(from) === binOf(to)) {
      throw invalid(
        `${CALLER}: the band ${show(name)}, ${from} to ${to} Hz, holds no frequency; they are ${spacing} Hz apart. Use more samples or a wider band.`,
      );
    }
  }
  const ranges = [...named.map(([, range]) => range), [lowest, highest]];
  const bounds = Float64Array.from(ranges.flat(), binOf);
  function* process(signals: SpectralJob["signals"]): Work<BatchOutput> {
    const { data: sums, warnings } = yield* estimate(signals, bounds);
    const power = allocate("float64", (sums.length / ranges.length) * named.length);
    for (let at = 0, to = 0; at < sums.length; at += ranges.length) {
      const whole = relative ? sums[at + named.length] || 1 : 1 / spacing;
      for (let band = 0; band < named.length; band++) power[to++] = sums[at + band] / whole;
    }
    return { data: power, warnings };
  }
  const described = describeByChannel(header, rows, [["band", named.map(([name]) => name)]]);
  return { header: described, operators: [perBatch(process, { needsWhole: isRecordingHeader(header) })] };
}

/** The power in each band: the density's bins from its lower edge to just below its upper, times their width. */
export const bandPower: FeatureStep<BandPowerOptions, BandPower, Input | EpochsInput> = defineStep({
  name: "bandPower",
  takes: ["recording", "epochs"],
  gives: "features",
  options: bandPowerSchema,
  open: planBandPower,
});
