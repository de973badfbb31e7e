// Runs the pipeline on as much of the recording as fits, and pairs its epochs with what went in.

import { type Raw, storedFileOf } from "../formats/raw";
import { dataChannels, range } from "../model/channels";
import { ExgError } from "../model/errors";
import type { CallOptions } from "../model/options";
import { type Stretch, segmentsOf } from "../model/segments";
import { show } from "../model/text";
import type { Epochs, FullRecording, Samples, Warning } from "../model/types";
import { channelsPicked } from "../pipeline/input";
import { openPipeline } from "../pipeline/open";
import type { ParsedStep } from "../pipeline/parse";
import { runSteps } from "../pipeline/run";
import { planRows } from "../steps/channels";
import { isDoubt } from "../steps/doubts";
import { ON_RECORDING, type StepDefinition } from "../steps/shared/definition";
import type { Header } from "../steps/shared/operations";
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
  planned?: Omit<Epochs, "data">;
  /** In seconds; absent if the pipeline had the whole recording. */
  excerpt?: { from: number; to: number };
  refusal?: Warning;
  warnings: Warning[];
}

const longestOf = (segments: readonly Stretch[]): Stretch =>
  segments.reduce((best, next) => (next.length > best.length ? next : best), { start: 0, length: 0 });

/** All of a short recording; else the middle of its longest segment, from the start of an epoch. */
function excerptOf(header: Header, most: number, epoch: number): Stretch {
  if (header.shape[1] <= most) return { start: 0, length: header.shape[1] };
  const longest = longestOf(segmentsOf(header));
  const length = Math.max(Math.min(longest.length, most), 1);
  return {
    start: longest.start + Math.round(Math.max(Math.floor((longest.length - length) / 2 / epoch), 0) * epoch),
    length,
  };
}

function stepOf(name: ParsedStep["name"], definition: Partial<StepDefinition>): ParsedStep {
  return { name, label: "report", fields: {}, definition: { ...ON_RECORDING, fields: {}, ...definition } };
}

function cropTo(excerpt: Stretch): ParsedStep {
  return stepOf("pickChannels", {
    plan: (header) =>
      excerpt.length === header.shape[1]
        ? { header, operations: [] }
        : {
            header: { ...header, shape: [header.shape[0], excerpt.length], annotations: [] },
            operations: [{ kind: "crop", ...excerpt }],
          },
  });
}

function inputSignals(
  { data, shape: [, times], sfreq }: FullRecording,
  origin: number,
  labels: Label[],
  starts: number[],
  length: number,
): Signals {
  const row = (piece: number, c: number): Samples => {
    const at = c * times + Math.min(starts[piece], times - length);
    return data.subarray(at, at + length);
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
  const excerpt = excerptOf(storedFileOf(raw, undefined, group).header, Math.ceil(budget / group.length), 1);
  const pick = stepOf("pickChannels", {
    picksAtOwnRate: true,
    plan: (header) => ({ ...planRows({ ...header }, group) }),
  });
  const input = (await runSteps("report", raw, [pick, cropTo(excerpt)], call)) as unknown as FullRecording;
  const longest = longestOf(segmentsOf(input));
  const length = Math.min(longest.length, Math.max(Math.round(PIECE_SECONDS * input.sfreq), LEAST_PIECE));
  if (length === 0) return undefined;
  const starts = range(Math.floor(longest.length / length)).map((i) => longest.start + i * length);
  const labels = group.map((c) => ({ ...channels[c], isFlagged: channels[c].flags.length > 0 }));
  return inputSignals(input, excerpt.start / input.sfreq, labels, starts, length);
}

/** The excerpt may be sound where the rest is not. */
function checkFinite(used: readonly Channel[]): void {
  const faulty = used.find(({ nonFinite }) => nonFinite > 0);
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
  { raw, steps, channels, budget = EXCERPT_SAMPLES }: Trial,
  call: CallOptions,
): Promise<void> {
  const opened = await openPipeline("preprocess", raw, steps, {
    ...call,
    dtype: "float32",
    mode: "whole",
    isDry: true,
  });
  opened.close();
  const { header, limits } = opened.input;
  const { sfreq } = header;
  const planned = opened.program.planned as unknown as Omit<Epochs, "data">;
  const picking = steps.slice(0, steps.findLastIndex(({ definition }) => definition.picksAtOwnRate) + 1);
  const choosing = picking.filter(({ definition }) => definition.picksAtOwnRate);
  const made = (channelsPicked(header, choosing, limits) ?? []).map((own) => own.map((c) => channels[c]));
  const zeroing = steps.find(({ name }) => name === "zeroBads");
  const zeroed = zeroing ? ((zeroing.fields.badChannels as string[] | undefined) ?? header.bads) : [];
  if (!steps.some(({ name }) => name === "interpolateNonFinite"))
    checkFinite(made.flat().filter(({ name }) => !zeroed.includes(name)));
  outcome.planned = planned;
  outcome.warnings = planned.warnings.slice(header.warnings.length);

  const width = Math.max(new Set(made.flat()).size, planned.shape[1]) * Math.max(planned.sfreq / sfreq, 1);
  const epoch = (planned.shape[2] / planned.sfreq) * sfreq;
  const excerpt = excerptOf(header, Math.ceil(budget / width), epoch);
  const origin = excerpt.start / sfreq;
  if (excerpt.length < header.shape[1])
    outcome.excerpt = { from: origin, to: origin + excerpt.length / sfreq };
  const run = (own: readonly ParsedStep[], dtype: "float32" | "float64"): Promise<unknown> => {
    const at = own.findIndex(({ definition }) => !definition.picksAtOwnRate);
    return runSteps("preprocess", raw, own.toSpliced(at < 0 ? own.length : at, 0, cropTo(excerpt)), {
      ...call,
      dtype,
    });
  };
  const epochs = (await run(steps, "float32")) as Epochs;
  const isPlanned = ({ code }: Warning): boolean => planned.warnings.some((each) => each.code === code);
  const found = epochs.warnings.filter(
    (warning) => warning.code === "NON_FINITE" || (isDoubt(warning) && !isPlanned(warning)),
  );
  const prefix = outcome.excerpt ? "In the excerpt: " : "";
  outcome.warnings = [...outcome.warnings, ...found.map((w) => ({ ...w, message: prefix + w.message }))];
  if (epochs.shape[0] === 0) return;

  const isScored = steps.some(({ name }) => name === "zscore");
  const scale = isScored
    ? 1
    : ((steps.find(({ name }) => name === "scale")?.fields.factor as number | undefined) ?? 1);
  const labels = epochs.chNames.map((name, c) => {
    const isFlagged = made[c].some(({ flags }) => flags.length > 0);
    return { name, type: epochs.chTypes[c], unit: made[c][0].unit, isFlagged };
  });
  const input = (await run(
    picking.filter((step) => step !== zeroing && (!zeroing || step.name !== "interpolateNonFinite")),
    "float64",
  )) as FullRecording;
  const starts = Array.from(epochs.onsets, (onset) => Math.round(onset * sfreq));
  outcome.before = inputSignals(
    input,
    origin,
    labels,
    starts,
    Math.min(Math.max(Math.round(epoch), 1), excerpt.length),
  );
  const scored = labels.map((label) => ({ ...label, unit: "a.u." }));
  outcome.after = outputSignals(epochs, isScored ? scored : labels, origin, scale);
}

export interface Trial {
  raw: Raw;
  steps: readonly ParsedStep[];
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
