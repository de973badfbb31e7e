// Runs the pipeline on as much of the recording as fits, and pairs its epochs with what went in.

import { dataChannels, range } from "../core/channels";
import { isDoubt } from "../core/doubts";
import { ExgError } from "../core/errors";
import type { CallOptions } from "../core/options";
import type { Rows } from "../core/rows";
import type { Stretch } from "../core/segments";
import { show } from "../core/text";
import type { Epochs, Samples, Warning } from "../core/types";
import type { Raw } from "../formats/raw";
import { type Loaded, type Picked, pickInput } from "../pipelines/input";
import { type Plan, type Recipe, runInMemory } from "../pipelines/recipe";
import { clock, groupBy } from "./figures";
import type { Channel } from "./flags";

/** The samples, over all channels, that the pipeline is given at most. */
export const EXCERPT_SAMPLES = 2 ** 23;
const PIECE_SECONDS = 10;
const LEAST_PIECE = 64;

export interface Label extends Pick<Channel, "name" | "type" | "unit"> {
  isFlagged: boolean;
}

/** Pieces of some channels, all of one length. */
export interface Signals {
  labels: Label[];
  sfreq: number;
  length: number;
  onsets: number[];
  row(piece: number, channel: number): Samples;
}

export interface Outcome {
  before?: Signals;
  after?: Signals;
  /** What the whole recording gives. */
  planned?: Plan["epochs"];
  /** In seconds; absent if the pipeline had the whole recording. */
  excerpt?: { from: number; to: number };
  refusal?: Warning;
  warnings: Warning[];
}

interface Excerpt extends Loaded {
  /** The time of its first sample. */
  origin: number;
}

const longestOf = (segments: readonly Stretch[]): Stretch =>
  segments.reduce((best, next) => (next.length > best.length ? next : best), { start: 0, length: 0 });

/** All of a short recording; else the middle of its longest segment, from the start of an epoch. */
async function load(picked: Picked, most: number, epoch: number, call: CallOptions): Promise<Excerpt> {
  let { times, segments } = picked;
  let start = 0;
  if (times > most) {
    const longest = longestOf(segments);
    times = Math.min(longest.length, most);
    start = longest.start + Math.round(Math.floor((longest.length - times) / 2 / epoch) * epoch);
    segments = times > 0 ? [{ start: 0, length: times }] : [];
  }
  const data = (await picked.store?.read(start, start + times, call)) as Samples;
  return { ...picked, store: undefined, data, isOwned: false, times, segments, origin: start / picked.sfreq };
}

function inputSignals(
  input: Excerpt,
  rows: Rows,
  labels: Label[],
  starts: number[],
  length: number,
): Signals {
  const { data, times, sfreq, origin } = input;
  const row = (piece: number, c: number): Samples => {
    const at = Math.min(starts[piece], times - length);
    const [first, second] = [rows.stored[c] * times + at, (rows.other?.[c] ?? 0) * times + at];
    const otherGain = rows.otherGain?.[c] ?? 0;
    return new Float64Array(length).map(
      (_, t) => data[first + t] * rows.gain[c] + rows.offset[c] + (otherGain && otherGain * data[second + t]),
    );
  };
  return { labels, sfreq, length, onsets: starts.map((start) => origin + start / sfreq), row };
}

/** The input alone, for when there are no epochs to set beside it. */
async function inputAlone(
  raw: Raw,
  channels: readonly Channel[],
  budget: number,
  call: CallOptions,
): Promise<Signals | undefined> {
  // One rate only, since slower channels would be read whole to be interpolated.
  const groups = [...groupBy(dataChannels(raw.info), (c) => channels[c].sfreq).values()];
  const judged = (group: number[]): number => group.filter((c) => channels[c].isJudged).length;
  const [group] = groups.sort((a, b) => judged(b) - judged(a) || b.length - a.length);
  if (!group || raw.nTimes === 0) return undefined;
  const picked = await pickInput("report", raw, () => group, call);
  const input = await load(picked, Math.ceil(budget / group.length), 1, call);
  const longest = longestOf(input.segments);
  const length = Math.min(longest.length, Math.max(Math.round(PIECE_SECONDS * input.sfreq), LEAST_PIECE));
  if (length === 0) return undefined;
  const starts = range(Math.floor(longest.length / length)).map((i) => longest.start + i * length);
  const labels = group.map((c) => ({ ...channels[c], isFlagged: channels[c].flags.length > 0 }));
  return inputSignals(input, picked.rows, labels, starts, length);
}

/** The excerpt may be sound where the rest is not. */
function checkFinite(stored: readonly Channel[], { rows }: Picked): void {
  const faulty = stored.find(({ nonFinite }, i) => nonFinite > 0 && rows.gain[i] !== 0);
  if (!faulty) return;
  throw new ExgError(
    "EXG_NON_FINITE",
    `Channel ${show(faulty.name)} has a NaN or infinite sample at ${clock(faulty.nonFiniteAt ?? 0)}. ` +
      "Pass --non-finite interpolate to bridge such samples.",
  );
}

function outputSignals(epochs: Epochs, labels: Label[], origin: number, scale: number): Signals {
  const { data, shape, sfreq } = epochs;
  const [, nChan, length] = shape;
  const row = (piece: number, c: number): Samples =>
    data.subarray((piece * nChan + c) * length, (piece * nChan + c + 1) * length).map((x) => x / scale);
  return { labels, sfreq, length, onsets: Array.from(epochs.onsets, (onset) => origin + onset), row };
}

/** Fills `outcome` as it goes, so that a refusal keeps what was known by then. */
async function tryPipeline(
  outcome: Outcome,
  { raw, recipe, channels, budget = EXCERPT_SAMPLES }: Trial,
  call: CallOptions,
): Promise<void> {
  const { targetSfreq, epochDur, nonFinite } = recipe.options;
  const picked = await pickInput(recipe.caller, raw, recipe.choose, call);
  // Planning zeroes the bad channels, which "before" should show as they are.
  const recorded = structuredClone(picked.rows);
  const whole = recipe.plan(picked);
  const byName = new Map(channels.map((channel) => [channel.name, channel]));
  const stored = picked.storedNames.map((name) => byName.get(name) as Channel);
  if (nonFinite === "error") checkFinite(stored, picked);
  outcome.planned = whole.epochs;
  outcome.warnings = whole.epochs.warnings;

  const width = Math.max(stored.length, whole.epochs.shape[1]) * Math.max(targetSfreq / picked.sfreq, 1);
  const epoch = (whole.epochs.shape[2] / targetSfreq) * picked.sfreq;
  const input = await load(picked, Math.ceil(budget / width), epoch, call);
  const { origin, times, sfreq } = input;
  if (times < picked.times) outcome.excerpt = { from: origin, to: origin + times / sfreq };
  const plan = recipe.plan(input);
  const epochs = await runInMemory(recipe, input, plan, call);
  const isPlanned = ({ code }: Warning): boolean => whole.epochs.warnings.some((each) => each.code === code);
  const found = epochs.warnings
    .slice(input.warnings.length)
    .filter((warning) => warning.code === "NON_FINITE" || (isDoubt(warning) && !isPlanned(warning)));
  const prefix = outcome.excerpt ? "In the excerpt: " : "";
  outcome.warnings = [...outcome.warnings, ...found.map((w) => ({ ...w, message: prefix + w.message }))];
  if (epochs.shape[0] === 0) return;

  const isScored = plan.dataNorm !== undefined;
  const scale = "units" in recipe.options && recipe.options.units === "uV" ? 1e6 : 1;
  const rows = isScored ? recorded : plan.rows;
  const labels = epochs.chNames.map((name, c) => {
    const terms = [stored[rows.stored[c]], stored[(rows.other ?? rows.stored)[c]]];
    const isFlagged = terms.some(({ flags }) => flags.length > 0);
    return { name, type: epochs.chTypes[c], unit: terms[0].unit, isFlagged };
  });
  const starts = Array.from(epochs.onsets, (onset) => Math.round(onset * sfreq));
  const length = Math.min(Math.max(Math.round(Math.min(epoch, epochDur * sfreq)), 1), times);
  const before = inputSignals(input, rows, labels, starts, length);
  outcome.before = { ...before, row: (piece, c) => before.row(piece, c).map((x) => x / scale) };
  const scored = labels.map((label) => ({ ...label, unit: "a.u." }));
  outcome.after = outputSignals(epochs, isScored ? scored : labels, origin, scale);
}

export interface Trial {
  raw: Raw;
  recipe: Recipe;
  channels: readonly Channel[];
  budget?: number;
}

export async function runExcerpt(trial: Trial, call: CallOptions): Promise<Outcome> {
  const outcome: Outcome = { warnings: [] };
  try {
    await tryPipeline(outcome, trial, call);
  } catch (error) {
    if (!(error instanceof ExgError) || error.code === "EXG_IO" || error.code === "EXG_NATIVE") throw error;
    const { excerpt } = outcome;
    const note = excerpt ? ` (In the excerpt, whose sample 0 is at ${clock(excerpt.from)}.)` : "";
    outcome.refusal = { code: error.code, message: error.message + note };
  }
  outcome.before ??= await inputAlone(trial.raw, trial.channels, trial.budget ?? EXCERPT_SAMPLES, call);
  return outcome;
}
