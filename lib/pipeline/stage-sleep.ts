// Sleep staging: the preset "yasa", and a LightGBM model on its features.

import * as z from "zod/mini";
import type { Input } from "../engine/signatures";
import { withFile } from "../formats/fif/model-file";
import type { FileInput } from "../formats/shared/file-bytes";
import { isFileInput } from "../formats/shared/receive";
import { invalid } from "../model/errors";
import { describeFeatures, type Features } from "../model/features";
import { list, parseOptions } from "../model/options";
import { count, showList } from "../model/text";
import type { Warning } from "../model/types";
import { perform } from "../native/work";
import { type Hypnogram, hypnogramOf, type SleepStage, sleepStage } from "../sleep/hypnogram";
import { type Forest, predictProbabilities, readForest } from "../sleep/lightgbm";
import { parsePreset } from "./parse";
import { YASA_EPOCH, type YasaOptions, yasaShape } from "./presets/yasa";
import { runSteps } from "./run";

const CALLER = "stageSleep";
/** scikit-learn sorts labels, so this is the order in YASA's models. */
const CLASSES: readonly SleepStage[] = ["N1", "N2", "N3", "R", "W"];
/** In µV, for an epoch's standard deviation: below any amplifier's noise, and the bounds of a night's median on a scalp. */
const FLAT = 0.01;
const USUAL = [1, 300];
/** YASA's authors ask for five minutes. */
const FEWEST_EPOCHS = 10;

export interface StageSleepOptions extends Omit<YasaOptions, "out"> {
  /** A LightGBM text file that was trained on the features of the preset "yasa". */
  model: FileInput;
  /** The stage of each of the model's classes. Default: N1, N2, N3, R, W, as in YASA's. */
  classes?: readonly SleepStage[];
}

export interface StagedSleep extends Hypnogram {
  /** [epochs, classes], with a row for each of `stages`. It is NaN where the stage is "?". */
  probabilities: Features & { classes: SleepStage[] };
}

const { out: _, ...shape } = yasaShape;
const STAGES = "an array of different sleep stages";
const schema = z.strictObject({
  ...shape,
  model: z.custom<FileInput>(isFileInput, "the path or content of a LightGBM text file"),
  classes: z.optional(
    list(z.array(sleepStage, STAGES).check(z.refine((all) => new Set(all).size === all.length, STAGES))),
  ),
});

/** The option that brings a feature. */
const optionOf = (name: string): string => name.split("_")[0];

/** Where each of the model's features is among `names`. A model that was trained on a bare array has no names. */
function placesOf({ featureNames }: Forest, names: readonly string[], warnings: Warning[]): number[] {
  const isUnnamed = featureNames.every((name, i) => name === `Column_${i}`);
  if (isUnnamed && featureNames.length === names.length) return [...names.keys()];
  const lacking = featureNames.filter((name) => !names.includes(name));
  const optional = (all: readonly string[]): string[] =>
    ["eog", "emg", "age", "male"].filter((option) => all.some((name) => optionOf(name) === option));
  if (lacking.length > 0) {
    const needed = optional(lacking);
    const remedy = needed.length > 0 ? `Pass ${needed.join(" and ")}, or use` : "Use";
    throw invalid(
      `${CALLER}: the model needs features that are not among these ${names.length}: ${showList(lacking)}. ${remedy} a model that fits.`,
    );
  }
  for (const option of optional(names).filter((each) => !optional(featureNames).includes(each))) {
    const message = `${CALLER}: the model makes no use of ${option}. Choose one that was trained with it.`;
    warnings.push({ code: "OPTION_UNUSED", message });
  }
  return featureNames.map((name) => names.indexOf(name));
}

/** The models know microvolts, so a wrong unit gives wrong stages. */
function amplitudeWarnings(deviations: Float64Array): Warning[] {
  const median = deviations.slice().sort()[deviations.length >> 1];
  if (median >= USUAL[0] && median <= USUAL[1]) return [];
  const message =
    `${CALLER}: the EEG's usual standard deviation is ${+median.toPrecision(2)} µV; expected ${USUAL.join(" to ")}. ` +
    "The stages are probably wrong. Check the channel, and that its samples are in volts.";
  return [{ code: "STAGING_UNRELIABLE", message }];
}

/** Scores each 30 s of a night as W, N1, N2, N3 or R, as YASA's `SleepStaging` does with the same model. */
export async function stageSleep(input: Input, options: StageSleepOptions): Promise<StagedSleep> {
  const { model, classes = CLASSES, ...given } = parseOptions(CALLER, schema, options);
  const { signal, threads, limits } = given;
  const steps = parsePreset(CALLER, "yasa", given);
  // Both at once, since either may be a stream, and the model is parsed while the pool filters.
  const failed = new AbortController();
  // Float32 would turn a few comparisons of samples, which the entropies count.
  const running = {
    ...given,
    dtype: "float64",
    signal: signal ? AbortSignal.any([signal, failed.signal]) : failed.signal,
  } as const;
  const reading = withFile(CALLER, model, { signal, limits }, readForest);
  reading.catch(() => failed.abort());
  const [read, ran] = await Promise.allSettled([reading, runSteps(CALLER, input, steps, running)]);
  if (read.status === "rejected") throw read.reason;
  if (ran.status === "rejected") throw ran.reason;
  const forest = read.value;
  const { data, shape, onsets, featureNames: names, warnings } = ran.value as unknown as Required<Features>;
  const [epochs, width] = shape;
  if (forest.classes !== classes.length)
    throw invalid(
      `${CALLER}: the model has ${count(forest.classes)} classes, not the ${classes.length} of ${showList(classes)}. List its stages in classes.`,
    );
  const places = placesOf(forest, names, warnings);
  if (epochs === 0)
    throw invalid(`${CALLER}: the recording has no whole epoch of ${YASA_EPOCH} s. Pass a longer one.`);

  // YASA's models were trained on float32, and a split may lie between the two roundings of a time.
  const values = new Float64Array(epochs * places.length);
  for (let i = 0, at = 0; i < epochs; i++)
    for (const place of places) values[at++] = Math.fround(data[i * width + place]);
  const scored = await perform(
    predictProbabilities(forest, { data: values, shape: [epochs, places.length] }),
    {
      signal,
      threads,
    },
  );

  // After a gap, epochs begin anew. Each goes to the nearest place on the grid of the first.
  const slotOf = (onset: number): number => Math.round((onset - onsets[0]) / YASA_EPOCH);
  const stages = new Array<SleepStage>(slotOf(onsets[epochs - 1]) + 1).fill("?");
  const probabilities = new Float64Array(stages.length * classes.length).fill(Number.NaN);
  const deviationAt = names.indexOf("eeg_std");
  const deviations = onsets.map((_, i) => data[i * width + deviationAt]);
  for (const [i, onset] of onsets.entries()) {
    if (deviations[i] < FLAT) continue;
    const row = scored.subarray(i * classes.length, (i + 1) * classes.length);
    stages[slotOf(onset)] = classes[row.indexOf(Math.max(...row))];
    probabilities.set(row, slotOf(onset) * classes.length);
  }
  warnings.push(...amplitudeWarnings(deviations));
  if (epochs < FEWEST_EPOCHS) {
    const message = `${CALLER}: there are ${epochs} epochs, and features are scaled by the whole night. Pass at least ${FEWEST_EPOCHS}, and best all of it.`;
    warnings.push({ code: "STAGING_UNRELIABLE", message });
  }
  const unscored = stages.filter((stage) => stage === "?").length;
  if (unscored > 0) {
    const message = `${CALLER}: ${count(unscored)} of ${count(stages.length)} epochs lie in a gap or have a flat EEG, and are "?".`;
    warnings.push({ code: "EPOCHS_UNSCORED", message });
  }
  const grid = Float64Array.from(stages, (_, i) => onsets[0] + i * YASA_EPOCH);
  const header = describeFeatures({ shape: [stages.length], onsets: grid, warnings: [] }, [
    ["class", classes],
  ]);
  return {
    ...hypnogramOf({ stages, epochDur: YASA_EPOCH, onset: onsets[0] }, warnings),
    probabilities: { ...header, classes: [...classes], data: probabilities },
  };
}
