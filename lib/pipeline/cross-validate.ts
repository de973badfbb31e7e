// Scores a decoder on epochs that none of its steps was fitted to.

import * as z from "zod/mini";
import type { Batch } from "../engine/batches";
import { kindOfInput } from "../engine/input";
import { dropEpochs } from "../engine/nodes";
import type { PipelineInput } from "../engine/signatures";
import { atStep, type ParsedStep, unfitted } from "../engine/steps";
import { runWhole } from "../engine/whole";
import { range } from "../model/channels";
import { ExgError, invalid } from "../model/errors";
import { joinEventIds } from "../model/events";
import { parseOptions } from "../model/options";
import type { FullRecording, Warning } from "../model/types";
import { perform } from "../native/work";
import { crop } from "../steps/crop";
import type { Classified } from "../steps/decoding/classify";
import { checkClasses, className, eventsOf, risingIds } from "../steps/decoding/labels";
import { type Answer, accuracyOf, answersOf, aucOf, confusionOf, mean } from "../steps/decoding/scores";
import { type FitPipelineOptions, Fitting, fitSchema, listOfInputs, rereadable } from "./fit";
import { parsePipeline } from "./parse";
import type { PipelineStep } from "./step-types";

const CALLER = "crossValidate";
const FOLDS = "a whole number, 2 or more";

export interface CrossValidateOptions extends FitPipelineOptions {
  /** The parts that are tested in turn: whole inputs if there are that many, and else runs of consecutive epochs. Default: 5. */
  folds?: number;
}

export interface CrossValidation {
  /** The share of all epochs whose class was predicted. */
  accuracy: number;
  /** The mean of that share over the classes. Guessing gives 1 / classes, however rare one is. */
  balancedAccuracy: number;
  /** The area under the ROC curve, each class against the rest, as the mean over the folds. Guessing gives 0.5. */
  auc: number;
  /** Counts of epochs, as [true class][predicted class]. */
  confusion: number[][];
  /** The classes' event ids, rising. */
  classes: number[];
  classNames: string[];
  /** A fold whose epochs are of one class has no `auc`. */
  folds: { epochs: number; accuracy: number; auc?: number }[];
  warnings: Warning[];
}

const validateSchema = z.extend(fitSchema, { folds: z._default(z.int(FOLDS).check(z.gte(2, FOLDS)), 5) });

/** The epochs or features of one input. */
type EpochSet = Batch & Pick<Classified, "eventId"> & { onsets: Float64Array; duration: number };

/** What a fold tests of one input: from one place to just before another. A place is an onset in a recording, and else an index. */
type Span = readonly [from: number, to: number];
const ALL: Span = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
const NONE: Span = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];

/** A stored model may have seen the epochs that are to be tested. */
function withoutModels(steps: readonly PipelineStep[]): PipelineStep[] {
  return steps.map((step) => {
    const { model: _, of, ...fields } = step as { model?: unknown; of?: Record<string, PipelineStep[]> };
    const branches = Object.entries(of ?? {}).map(([name, own]) => [name, withoutModels(own)]);
    return { ...fields, ...(of && { of: Object.fromEntries(branches) }) } as PipelineStep;
  });
}

function checkLabels(ids: () => number[], eventId: Classified["eventId"]): void {
  try {
    checkClasses(risingIds(ids()), { eventId });
  } catch (error) {
    throw atStep({ name: CALLER, label: CALLER }, error);
  }
}

function spansOf(places: readonly (readonly number[])[], folds: number): Span[][] {
  const filled = range(places.length).filter((i) => places[i].length > 0);
  if (filled.length >= folds) {
    const foldOf = (input: number): number => Math.floor((filled.indexOf(input) * folds) / filled.length);
    return range(folds).map((fold) => places.map((_, input) => (foldOf(input) === fold ? ALL : NONE)));
  }
  const total = places.reduce((sum, { length }) => sum + length, 0);
  if (total < folds)
    throw invalid(`${CALLER}: there are ${total} epochs for ${folds} folds. Pass fewer folds.`);
  // As in scikit-learn's KFold, the first folds take the remainder.
  const edge = (fold: number): number => fold * Math.floor(total / folds) + Math.min(fold, total % folds);
  return range(folds).map((fold) => {
    let first = 0;
    return places.map((own): Span => {
      const placeOf = (i: number): number => (i <= first ? ALL[0] : (own[i - first] ?? ALL[1]));
      const span = [placeOf(edge(fold)), placeOf(edge(fold + 1))] as const;
      first += own.length;
      return span[0] < span[1] ? span : NONE;
    });
  });
}

/** The epochs that are neither tested nor share a sample with those that are. */
function trainedOn({ onsets, duration }: EpochSet, isTested: readonly boolean[]): boolean[] {
  const isTrained = isTested.map((is) => !is);
  for (const [edge, way] of [
    [isTested.indexOf(true), -1],
    [isTested.lastIndexOf(true), 1],
  ]) {
    const overlaps = (gap: number): boolean => gap > 0 && gap < duration;
    for (let i = edge + way; overlaps(way * (onsets[i] - onsets[edge])); i += way) isTrained[i] = false;
  }
  return isTrained;
}

class Validation {
  readonly warnings = new Map<string, Warning>();
  /** For each step of the list, the steps that it stands for. */
  readonly #parsed: ParsedStep[][];
  /** How many steps it takes to come to epochs, and to the first that learns. */
  readonly #cutting: number;
  readonly #fixed: number;

  constructor(
    private readonly inputs: readonly PipelineInput[],
    private readonly json: readonly PipelineStep[],
    private readonly options: FitPipelineOptions,
  ) {
    const kind = kindOfInput(inputs[0]);
    const steps = parsePipeline(json, kind);
    this.#parsed = [...new Set(steps.map(({ label }) => label))].map((own) =>
      steps.filter(({ label }) => label === own),
    );
    const cuts = (own: ParsedStep[]): boolean => own.some(({ definition }) => definition.gives === "epochs");
    this.#cutting = kind === "recording" ? this.#parsed.findIndex(cuts) + 1 : 0;
    if (kind === "recording" && this.#cutting === 0)
      throw invalid(`${CALLER}: no step cuts epochs. Put an epochEvents step before the features.`);
    this.#fixed = this.#parsed.findIndex(([step]) => !step.preset && unfitted(step));
  }

  #steps(from: number, to?: number): ParsedStep[] {
    return this.#parsed.slice(from, to).flat();
  }

  async #run(input: object, steps: readonly ParsedStep[], sfreq?: number): Promise<Batch> {
    const opening = { ...this.options, dtype: "float64", mode: "whole", fitted: { sfreq } } as const;
    const result = await runWhole(CALLER, input as PipelineInput, steps, opening);
    for (const warning of result.warnings) this.warnings.set(warning.message, warning);
    return result;
  }

  async #fit(inputs: readonly object[], from: number, to?: number): Promise<ParsedStep[]> {
    const fitted: ParsedStep[] = [];
    const fitting = new Fitting(inputs as PipelineInput[], this.options);
    await fitting.run(this.json.slice(from, to), this.#steps(from, to), fitted, this.options);
    return fitted;
  }

  /** Each input's epochs, cut at the first one's rate, and then sent through the steps that learn nothing. */
  async #cut(inputs: readonly object[], steps: readonly ParsedStep[]): Promise<EpochSet[]> {
    const sets: EpochSet[] = [];
    let rate: number | undefined;
    for (const input of inputs) {
      const cut = await this.#run(input, steps, rate);
      rate ??= cut.sfreq as number | undefined;
      const duration = rate ? (cut.shape[2] - 0.5) / rate : 0;
      const later = this.#steps(this.#cutting, this.#fixed);
      const set = later.length > 0 ? await this.#run(cut, later) : cut;
      sets.push({ ...set, duration } as EpochSet);
    }
    return sets;
  }

  #placesOf({ onsets }: EpochSet): number[] {
    return this.#cutting > 0 ? [...onsets] : range(onsets.length);
  }

  /** The recording before and after a fold's span, where it has epochs. */
  async #around(recording: FullRecording, set: EpochSet, [from, to]: Span): Promise<FullRecording[]> {
    if (from === NONE[0]) return [recording];
    const { signal, threads } = this.options;
    const pieces = [];
    // An epoch lies within its own length of its onset, unless it is cut far from its event.
    const [start, stop] = [from - set.duration, to + set.duration];
    if (set.onsets[0] < start) pieces.push(await crop(recording, { tmax: start, signal, threads }));
    if (set.onsets[set.onsets.length - 1] > stop)
      pieces.push(await crop(recording, { tmin: stop, signal, threads }));
    return pieces;
  }

  async #only(sets: readonly EpochSet[], kept: readonly (readonly boolean[])[]): Promise<Batch[]> {
    const chosen: Batch[] = [];
    for (const [i, set] of sets.entries()) {
      if (!kept[i].includes(true)) continue;
      const reasons = kept[i].map((is) => (is ? [] : ["IGNORED"]));
      const work = dropEpochs({ ...set, dropLog: undefined, warnings: [], borrowed: true }, reasons);
      const { borrowed: _, dropLog: __, ...own } = await perform(work, this.options);
      chosen.push(own);
    }
    return chosen;
  }

  async #test(sets: readonly EpochSet[], spans: readonly Span[]): Promise<Answer[]> {
    const isTested = sets.map((set, i) =>
      this.#placesOf(set).map((at) => at >= spans[i][0] && at < spans[i][1]),
    );
    const training = await this.#only(
      sets,
      sets.map((set, i) => trainedOn(set, isTested[i])),
    );
    if (training.length === 0) throw invalid("every other epoch overlaps its own. Record more.");
    const fitted = await this.#fit(training, Math.max(this.#cutting, this.#fixed));
    const answers: Answer[][] = [];
    for (const own of await this.#only(sets, isTested))
      answers.push(answersOf((await this.#run(own, fitted)) as unknown as Classified));
    return answers.flat();
  }

  async run(folds: number, onProgress?: (fraction: number) => void): Promise<CrossValidation> {
    const [cutting, fixed] = [this.#cutting, this.#fixed];
    let inputs: readonly object[] = this.inputs as object[];
    if (fixed > 0 && fixed < cutting) {
      const recordings = [];
      for (const input of inputs) recordings.push(await this.#run(input, this.#steps(0, fixed)));
      inputs = recordings;
    }
    // Where steps on the recording learn, these epochs only say where the folds lie.
    const all = await this.#cut(inputs, this.#steps(fixed < cutting ? fixed : 0, cutting));
    const eventId = joinEventIds(
      CALLER,
      all.map((set) => set.eventId),
    );
    checkLabels(() => all.flatMap((set) => eventsOf(set).map(({ id }) => id)), eventId);
    const answers: Answer[][] = [];
    for (const [fold, spans] of spansOf(
      all.map((set) => this.#placesOf(set)),
      folds,
    ).entries()) {
      try {
        let sets = all;
        if (fixed < cutting) {
          const pieces = [];
          for (const [i, input] of inputs.entries())
            pieces.push(...(await this.#around(input as FullRecording, all[i], spans[i])));
          if (pieces.length === 0) throw invalid("every other epoch overlaps its own. Record more.");
          sets = await this.#cut(inputs, await this.#fit(pieces, fixed, cutting));
        }
        answers.push(await this.#test(sets, spans));
      } catch (error) {
        if (!(error instanceof ExgError)) throw error;
        throw new ExgError(error.code, `${CALLER}, fold ${fold + 1}: ${error.message}`, { cause: error });
      }
      onProgress?.((fold + 1) / folds);
    }
    return summaryOf(answers, eventId, [...this.warnings.values()]);
  }
}

function summaryOf(byFold: Answer[][], eventId: Classified["eventId"], warnings: Warning[]): CrossValidation {
  const all = byFold.flat();
  checkLabels(() => all.map(({ truth }) => truth), eventId);
  const classes = risingIds(all.flatMap(({ truth, predicted }) => [truth, predicted]));
  const folds = byFold
    .filter(({ length }) => length > 0)
    .map((own) => ({ epochs: own.length, accuracy: accuracyOf(own), auc: aucOf(own) }));
  const areas = folds.flatMap(({ auc }) => auc ?? []);
  const byClass = classes
    .map((id) => all.filter(({ truth }) => truth === id))
    .filter(({ length }) => length > 0);
  return {
    accuracy: accuracyOf(all),
    balancedAccuracy: mean(byClass.map(accuracyOf)),
    auc: areas.length > 0 ? mean(areas) : (aucOf(all) as number),
    confusion: confusionOf(all, classes),
    classes,
    classNames: classes.map((id) => className(id, { eventId })),
    folds,
    warnings,
  };
}

/** Scores steps that end in `classify`. Each fold's epochs are predicted by steps that were all fitted without them. */
export async function crossValidate(
  inputs: PipelineInput | readonly PipelineInput[],
  steps: readonly PipelineStep[],
  options?: CrossValidateOptions,
): Promise<CrossValidation> {
  const { folds, files, onProgress, ...call } = parseOptions(CALLER, validateSchema, options);
  const listed = listOfInputs(CALLER, inputs);
  const last = parsePipeline(steps, kindOfInput(listed[0])).at(-1);
  if (last?.name !== "classify")
    throw invalid(`${CALLER}: the last step must be classify; it is ${last?.name}.`);
  return rereadable(listed, { ...call, files }, (opened) =>
    new Validation(opened, withoutModels(steps), call).run(folds, onProgress),
  );
}
