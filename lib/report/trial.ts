// Runs the pipeline on as much of the recording as fits, and pairs its result with what went in.

import type { Description } from "../engine/batches";
import { type OpenPipeline, openPipeline } from "../engine/open";
import type { ParsedStep } from "../engine/steps";
import { type Raw, storedFileOf } from "../formats/raw";
import { dataChannels, range } from "../model/channels";
import { ExgError } from "../model/errors";
import { clock, groupBy } from "../model/figures";
import type { CallOptions } from "../model/options";
import type { FullEpochs } from "../model/recording";
import { isResultWarning } from "../model/result-warnings";
import type { Stretch } from "../model/segments";
import { show } from "../model/text";
import type { Dtype, Epochs, FullRecording, Warning } from "../model/types";
import { parsePipeline } from "../pipeline/parse";
import { runSteps } from "../pipeline/run";
import type { Channel } from "../quality/assess/flags";
import { type Average, averageEpochs } from "../steps/features/average";
import { type Action, actionsOf } from "./actions";
import { chooseExcerpt, cropTo, EXCERPT_SAMPLES, excerptAround, type Grid, inSeconds } from "./excerpt";
import { findRemoval, type Removal } from "./removed";
import { dividedBy, epochSignals, recordingSignals, type Signals, signalsUnder } from "./signals";
import { featureStep, gainOf, isChoosing, isMending, onExcerpt, type Span, sourcesOf, spanOf } from "./steps";

/** The most places outside the excerpt at which a non-finite sample is put to the pipeline. */
const MOST_PROBES = 4;

export interface Trial {
  raw: Raw;
  steps: readonly ParsedStep[];
  channels: readonly Channel[];
  budget?: number;
}

/** The signal that the whole recording gives: epochs or a recording, before any step that makes features of it. */
export interface Planned {
  shape: number[];
  sfreq: number;
  /** Where the number of epochs depends on samples outside the excerpt. */
  bound?: "up to" | "at least";
}

export interface Outcome {
  before?: Signals;
  after?: Signals;
  planned?: Planned;
  /** Absent if the pipeline had all that it asks for. */
  excerpt?: Span;
  actions?: Action[];
  /** Of epochs around events, or wherever the pipeline averages. */
  average?: Average;
  /** Whether that is the excerpt's alone. */
  isAverageOfExcerpt?: boolean;
  removal?: Removal;
  refusal?: Warning;
  warnings: Warning[];
}

const isNonFinite = (error: unknown): error is ExgError =>
  error instanceof ExgError && error.code === "EXG_NON_FINITE";

async function explain(raw: Raw, steps: readonly ParsedStep[], call: CallOptions): Promise<OpenPipeline> {
  const opened = await openPipeline("report", raw, steps, {
    ...call,
    dtype: "float32",
    mode: "whole",
    isDry: true,
  });
  opened.close();
  return opened;
}

function gridOf(planned: Description, { from }: Span, sfreq: number): Grid | undefined {
  if (planned.shape.length !== 3) return undefined;
  const { onsets, tmin, shape, sfreq: rate } = planned as unknown as Epochs;
  const starts = Array.from(onsets, (onset) => Math.round((from + onset + tmin) * sfreq));
  return { starts, length: Math.round((shape[2] / rate) * sfreq) };
}

/** The same refusal, with the time in the file and a remedy for the command line. */
function located(error: ExgError, faulty: readonly Channel[], steps: readonly ParsedStep[]): ExgError {
  const named = faulty.find(({ name }) => error.message.includes(show(name)));
  const channel = named ?? (faulty.length === 1 ? faulty[0] : undefined);
  if (!channel) return error;
  const remedy = steps.some((step) => step.remedy && !step.preset?.isStep)
    ? "Pass --non-finite interpolate"
    : "Put the step interpolateNonFinite first";
  const fault = `Channel ${show(channel.name)} has a NaN or infinite sample at ${clock(channel.nonFiniteAt ?? 0)}`;
  return new ExgError("EXG_NON_FINITE", `${fault}. ${remedy} to bridge such samples.`);
}

/** What a full run would warn of, as far as a run on the excerpt can tell. */
function withExcerptWarnings(planned: readonly Warning[], found: readonly Warning[]): Warning[] {
  const added = found
    .filter((warning) => warning.code === "NON_FINITE" || isResultWarning(warning))
    .filter(({ code }) => !planned.some((each) => each.code === code));
  return [
    ...planned,
    ...added.map((warning) => ({ ...warning, message: `In the excerpt: ${warning.message}` })),
  ];
}

/** Lines up the channels of the result with those of the input, by name. */
function pair(
  result: Epochs | FullRecording,
  input: FullRecording,
  sources: readonly Channel[][],
  origin: number,
  gain: number | undefined,
): Pick<Outcome, "before" | "after"> {
  const rows = range(result.chNames.length).filter((c) => input.chNames.includes(result.chNames[c]));
  if (rows.length === 0) return {};
  const under = rows.map((c) => input.chNames.indexOf(result.chNames[c]));
  const labels = under.map((c) => ({
    name: input.chNames[c],
    type: input.chTypes[c],
    unit: sources[c][0].unit,
    isFlagged: sources[c].some(({ flags }) => flags.length > 0),
  }));
  const shown = { labels: gain ? labels : labels.map((label) => ({ ...label, unit: "a.u." })), rows, origin };
  const after = "onsets" in result ? epochSignals(result, shown) : recordingSignals(result, shown);
  if (!after) return {};
  return {
    before: signalsUnder(after, input, { labels, rows: under, origin }),
    after: dividedBy(after, gain ?? 1),
  };
}

/** Fills `outcome` as it goes, so that a refusal keeps what was known by then. */
async function tryPipeline(outcome: Outcome, trial: Required<Trial>, call: CallOptions): Promise<void> {
  const { raw, channels, budget } = trial;
  const features = featureStep(trial.steps);
  if (features) await explain(raw, trial.steps, call);
  const steps = features ? trial.steps.slice(0, trial.steps.indexOf(features)) : trial.steps;
  const { program, input } = await explain(raw, steps, call);
  const { header, limits } = input;
  const { planned, isCounted } = program;
  const { sfreq } = header;
  outcome.planned = {
    shape: planned.shape,
    sfreq: planned.sfreq as number,
    bound: isCounted ? undefined : "up to",
  };
  outcome.warnings = planned.warnings.slice(header.warnings.length);

  const sources = sourcesOf(header, steps, limits).map((own) => own.map((c) => channels[c]));
  const used = [...new Set(sources.flat())];
  const span = spanOf(header, steps);
  const growth = planned.shape.reduce((size, axis) => size * axis) / ((span.to - span.from) * sfreq);
  const most = Math.ceil(budget / Math.max(used.length, sources.length, growth));
  const excerpt = chooseExcerpt(header, span, most, gridOf(planned, span, sfreq));
  const within = (own: readonly ParsedStep[], stretch: Stretch | undefined): readonly ParsedStep[] =>
    stretch
      ? onExcerpt(own, cropTo(inSeconds(stretch, sfreq)), sfreq, stretch.start / sfreq - span.from)
      : own;
  const run = async <T>(own: readonly ParsedStep[], stretch: Stretch | undefined, dtype: Dtype): Promise<T> =>
    (await runSteps("report", raw, within(own, stretch), { ...call, dtype })) as T;

  const faulty = used.filter(({ nonFinite }) => nonFinite > 0);
  const refuse = (error: unknown): Promise<never> =>
    Promise.reject(isNonFinite(error) ? located(error, faulty, steps) : error);
  // The excerpt may be sound where the rest is not, and only the pipeline knows whether that matters.
  const faults = new Set(excerpt && faulty.map(({ nonFiniteAt = 0 }) => Math.round(nonFiniteAt * sfreq)));
  for (const sample of [...faults].slice(0, MOST_PROBES)) {
    const around = excerptAround(header, span, most, sample);
    if (around) await run(steps, around, "float32").catch((error) => isNonFinite(error) && refuse(error));
  }

  outcome.excerpt = excerpt && inSeconds(excerpt, sfreq);
  const cut = within(steps, excerpt);
  const opened = await openPipeline("report", raw, cut, { ...call, dtype: "float32", mode: "whole" }).catch(
    refuse,
  );
  const result = (await opened.program.whole().catch(refuse).finally(opened.close)) as unknown as
    | Epochs
    | FullRecording;
  const found = result.warnings.slice(header.warnings.length);
  outcome.warnings = excerpt ? withExcerptWarnings(outcome.warnings, found) : found;
  // Triggers are found only by reading them, so the plan can't count their epochs.
  const isUnknown =
    planned.shape.length !== result.shape.length || steps.some(({ fields }) => fields.events === "stim");
  if (!excerpt || isUnknown)
    outcome.planned = { shape: result.shape, sfreq: result.sfreq, bound: excerpt && "at least" };

  // With the models of that run, so that nothing is fitted again.
  const fitted = trial.steps.map((step) => opened.compiler.steps[cut.indexOf(step)] ?? step);
  outcome.actions = await actionsOf(fitted, async (first) =>
    first.length > steps.length
      ? (await explain(raw, within(first, excerpt), call)).program.planned
      : run(first, excerpt, "float32"),
  );

  const shown = outcome.excerpt ?? span;
  // Without its cleaning, a channel may hold samples that no step can take.
  outcome.removal = await findRemoval(fitted, (own) => run(own, excerpt, "float32"), shown.from).catch(
    (error) => (isNonFinite(error) ? undefined : Promise.reject(error)),
  );
  const unprocessed = (own: readonly ParsedStep[]): Promise<FullRecording> =>
    run(onExcerpt(own, cropTo(shown), sfreq, 0), undefined, "float64");
  const before = await unprocessed(steps.filter(isChoosing)).catch((error) =>
    isNonFinite(error)
      ? unprocessed(steps.filter((step) => isChoosing(step) || isMending(step)))
      : Promise.reject(error),
  );
  Object.assign(outcome, pair(result, before, sources, shown.from, gainOf(steps)));

  // A pipeline's own average takes little memory, and an excerpt's would be noisier than the one that it gives.
  if (features?.name === "averageEpochs") {
    outcome.average = await run<Average>([...steps, features], undefined, "float64");
    outcome.warnings.push(...outcome.average.warnings.filter(({ code }) => code === "FEW_EPOCHS"));
  } else if ((result as FullEpochs).events?.length) {
    outcome.average = await averageEpochs(result as FullEpochs, { ...call, picks: result.chNames });
    outcome.isAverageOfExcerpt = !!excerpt;
  }
}

/** The input alone, for when there is no result to set beside it. */
async function inputAlone(
  { raw, channels, budget }: Required<Trial>,
  call: CallOptions,
): Promise<Signals | undefined> {
  // One rate only, since slower channels would be read whole to be interpolated.
  const groups = [...groupBy(dataChannels(raw.info), (c) => channels[c].sfreq).values()];
  const judged = (group: number[]): number => group.filter((c) => channels[c].isJudged).length;
  const [group] = groups.sort((a, b) => judged(b) - judged(a) || b.length - a.length);
  if (!group || raw.nTimes === 0) return undefined;
  const { header } = storedFileOf(raw, undefined, group);
  const excerpt = chooseExcerpt(header, spanOf(header, []), Math.ceil(budget / group.length));
  const [pick] = parsePipeline([{ step: "pickChannels", picks: group }]);
  const steps: ParsedStep[] = [{ ...pick, definition: { ...pick.definition, picksAtOwnRate: true } }];
  if (excerpt) steps.push(cropTo(inSeconds(excerpt, header.sfreq)));
  const input = (await runSteps("report", raw, steps, call)) as unknown as FullRecording;
  const labels = group.map((c) => ({ ...channels[c], isFlagged: channels[c].flags.length > 0 }));
  const origin = (excerpt?.start ?? 0) / header.sfreq;
  return recordingSignals(input, { labels, rows: range(group.length), origin });
}

export async function runTrial(given: Trial, call: CallOptions): Promise<Outcome> {
  const trial = { ...given, budget: given.budget ?? EXCERPT_SAMPLES };
  const outcome: Outcome = { warnings: [] };
  try {
    await tryPipeline(outcome, trial, call);
  } catch (error) {
    if (!(error instanceof ExgError) || error.code === "EXG_IO" || error.code === "EXG_NATIVE") throw error;
    const { excerpt } = outcome;
    const note = excerpt ? ` (In the excerpt, whose sample 0 is at ${clock(excerpt.from)}.)` : "";
    outcome.refusal = { code: error.code, message: error.message + note };
  }
  outcome.before ??= await inputAlone(trial, call);
  return outcome;
}
