import * as z from "zod/mini";
import type { EpochsHeader, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { type BatchOutput, perBatch } from "../../engine/operators";
import type { FeatureStep } from "../../engine/signatures";
import { pickSensors } from "../../model/channels";
import { invalid } from "../../model/errors";
import {
  type CallOptions,
  callShape,
  flag,
  index,
  list,
  oneOf,
  type Picks,
  picks,
  tied,
} from "../../model/options";
import type { FullEpochs } from "../../model/recording";
import { allocate } from "../../model/samples";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Work } from "../../native/work";
import { type ChannelFeatures, describeByChannel, spectralJob } from "../spectra/input";

const CALLER = "timeFeatures";

/** In the order of native/kernels/features/time_measures.h. */
const MEASURES = [
  "std",
  "skewness",
  "kurtosis",
  "lineLength",
  "zeroCrossings",
  "mobility",
  "complexity",
  "permutationEntropy",
  "sampleEntropy",
  "higuchi",
  "petrosian",
  "iqr",
] as const;

/** What `timeFeatures` can measure. */
export type TimeMeasure = (typeof MEASURES)[number];

export interface TimeFeaturesOptions extends CallOptions {
  /**
   * The measures, in the order of the result. "skewness" and "kurtosis" are 0 for a normal distribution, with no
   * correction for bias. "lineLength" is the mean step between samples, and "zeroCrossings" keeps the mean in.
   * "mobility" and "complexity" are per sample. "permutationEntropy" is of order 3, in bits, and "sampleEntropy" of
   * order 2, within 0.2 deviations. "higuchi" has lags up to 10. An undefined measure is 0, but "higuchi" 1, and a
   * "sampleEntropy" without a match is that of one match. Default: all but "iqr".
   */
  measures?: readonly TimeMeasure[];
  /** "std" divides by the number of samples less this. Default: 0. */
  ddof?: number;
  /** Divides "permutationEntropy" by its largest value, log2(6), so that it lies from 0 to 1. Default: false. */
  normalize?: boolean;
  /** The channels, by name, index or type. Default: the data channels, bad ones too. */
  picks?: Picks;
}

const schema = tied<TimeFeaturesOptions>()(
  z.strictObject({
    measures: z.optional(
      list(
        z
          .array(oneOf(...MEASURES), "an array of measures' names")
          .check(
            z.refine(
              (all) => all.length > 0 && new Set(all).size === all.length,
              "one or more measures, each once",
            ),
          ),
      ),
    ),
    ddof: z._default(index, 0),
    normalize: z._default(flag, false),
    picks: z.optional(picks),
    ...callShape,
  }),
);

/** [epochs, channels, measures]. */
export interface TimeFeatures extends ChannelFeatures {
  measures: TimeMeasure[];
}

/** One for each channel, in words that don't depend on the batch, so that it is given once. */
function undefinedWarnings(isUndefined: Uint8Array, chNames: readonly string[], measures: number): Warning[] {
  const channels = new Set<string>();
  for (let at = isUndefined.indexOf(1); at >= 0; at = isUndefined.indexOf(1, at + 1))
    channels.add(chNames[Math.floor(at / measures) % chNames.length]);
  return [...channels].map((name) => ({
    code: "FEATURE_UNDEFINED",
    message:
      `${CALLER}: ${show(name)} is flat in an epoch, or too short or too regular for a measure, which got a stand-in value there. ` +
      "Leave the channel out, drop such epochs with rejectEpochs and flat, or cut longer ones.",
  }));
}

function planMeasures(header: EpochsHeader, options: z.output<typeof schema>): Plan {
  const { measures = MEASURES.filter((name) => name !== "iqr"), ddof, normalize } = options;
  const times = header.shape[2];
  if (times < 4)
    throw invalid(`${CALLER}: an epoch needs at least 4 samples; got ${times}. Cut longer epochs.`);
  if (times < 20 && measures.includes("higuchi"))
    throw invalid(
      `${CALLER}: "higuchi" needs at least 20 samples; got ${times}. Cut longer epochs, or leave it out of measures.`,
    );
  if (ddof >= times)
    throw invalid(`${CALLER}: ddof must be less than the epochs' ${times} samples; got ${ddof}.`);
  const rows = pickSensors(header, options.picks);
  const chNames = rows.map((row) => header.chNames[row]);
  const codes = Int32Array.from(measures, (name) => MEASURES.indexOf(name));
  const work = measures.includes("sampleEntropy") ? times * (4 + times / 1000) : 2 * times;
  function* process(signals: FullEpochs): Work<BatchOutput> {
    const out = allocate("float64", signals.shape[0] * rows.length * measures.length);
    const isUndefined = new Uint8Array(out.length);
    const args = { measures: codes, ddof, normalize, out, isUndefined };
    yield spectralJob({ caller: CALLER, name: "timeMeasures", signals, rows, args, work });
    return { data: out, warnings: undefinedWarnings(isUndefined, chNames, measures.length) };
  }
  return {
    header: describeByChannel(header, rows, [["measure", [...measures]]]),
    operators: [perBatch(process)],
  };
}

/** Statistics, entropies and fractal dimensions of each channel of each epoch, as SciPy and AntroPy define them. */
export const timeFeatures: FeatureStep<TimeFeaturesOptions, TimeFeatures> = defineStep({
  name: CALLER,
  takes: ["epochs"],
  gives: "features",
  options: schema,
  open: planMeasures,
});
