// What the detectors of sleep events share: which samples to search, and reading them a piece at a time.

import * as z from "zod/mini";
import { zeroPhase } from "../design/fir";
import type { Header, LazyRecording, Plan } from "../engine/contract";
import { survey } from "../engine/operators";
import { transformWork } from "../engine/transform";
import { mergeAnnotations } from "../model/annotations";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { lapse, median } from "../model/figures";
import { goodStretches } from "../model/good-samples";
import { firstWhere } from "../model/numbers";
import { type CallOptions, callShape, flag, list, type Picks, picks } from "../model/options";
import { type Stretch, segmentsOf } from "../model/segments";
import { showList } from "../model/text";
import type { Annotation, Warning } from "../model/types";
import { perform, type Work } from "../native/work";
import { type Excerpt, judgedRows, noiseOf, piecesOf } from "../steps/artefacts/sampling";
import { type HypnogramInput, hypnogramSchema, type SleepStage, sleepStage, stageRuns } from "./hypnogram";

const PIECE_SAMPLES = 2 ** 17;
const SHORTEST_PIECE_SECONDS = 120;
const VALUES_A_READ = 2 ** 22;
/** YASA's limits for the standard deviation of EEG, in volts. */
const PLAUSIBLE = [1e-7, 1e-3];
const LEVEL_PROBES = 256;
/** A hypnogram often ends with the last whole epoch. */
const UNSCORED_SECONDS = 60;
export const DEFAULT_STAGES: readonly SleepStage[] = ["N2", "N3"];
const NOT_LIVE =
  "it needs many seconds on both sides of an event. Run it on the file, or follow the band's power with epoch and bandPower.";

export interface SleepEventOptions extends CallOptions {
  /** The channels to search, each alone, less the bad ones. Default: the EEG channels. */
  picks?: Picks;
  /** The night's stages. Default: none, and the whole recording is searched. */
  hypnogram?: HypnogramInput;
  /** The stages of `hypnogram` to search. Default: ["N2", "N3"]. */
  include?: readonly SleepStage[];
  /** Leaves out events that touch an annotation that begins with "bad". Default: true. */
  rejectByAnnotation?: boolean;
}

export const eventShape = {
  picks: z.optional(picks),
  hypnogram: z.optional(hypnogramSchema),
  include: z.optional(
    list(z.array(sleepStage, "an array of sleep stages").check(z.minLength(1, "at least one sleep stage"))),
  ),
  rejectByAnnotation: z._default(flag, true),
  ...callShape,
};
type Parsed = z.output<z.ZodMiniObject<typeof eventShape>>;

export type Bounds = readonly [least: number, most: number];
export const bounds = z.custom<Bounds>(
  (value) =>
    Array.isArray(value) &&
    value.length === 2 &&
    value.every((each) => typeof each === "number") &&
    value[0] >= 0 &&
    value[0] < value[1],
  "[least, most], two rising numbers from 0",
);

export interface SleepEvent extends Annotation {
  chNames: string[];
  channel: string;
  /** "?" without a hypnogram. */
  stage: SleepStage;
  /** In Hz. */
  frequency: number;
  /** From the lowest to the highest value of the filtered wave, in volts. */
  amplitude: number;
}

/** One channel over a piece and its margins. */
export interface Trace extends Excerpt {
  /** For each sample, 1 if it is in a stage to search. */
  staged: Uint8Array;
  /** For each sample, 1 unless it is in a BAD span. */
  good: Uint8Array;
}

/** An event's measures, and the column that decides its piece and its stage. */
export type Sighted<Event> = Omit<Event, "description" | "chNames" | "channel" | "stage"> & {
  column: number;
};

export interface Detector<Event> {
  caller: string;
  description: string;
  /** How far from its `column` the samples decide an event, in samples. */
  margin: number;
  search(trace: Trace): Work<Sighted<Event>[]>;
}

export function checkStages(caller: string, { hypnogram, include }: Parsed): void {
  if (include && !hypnogram)
    throw invalid(`${caller}: include names stages of a hypnogram, and none came. Pass hypnogram too.`);
}

/** The excerpt's one row through a zero-phase filter. */
export function* filtered(excerpt: Excerpt, taps: Float64Array): Work<Float64Array> {
  const segments = [{ start: 0, length: excerpt.shape[1] }];
  const { caller, firstSample } = excerpt;
  const work = { caller, firstSample, channels: [0], segments, fir: zeroPhase(taps) };
  return (yield* transformWork(excerpt, work, false)) as Float64Array;
}

type Staged = Stretch & { stage: SleepStage };

function stagedStretches(
  { sfreq, shape }: Header,
  { hypnogram, include = DEFAULT_STAGES }: Parsed,
): Staged[] {
  if (!hypnogram) return [{ start: 0, length: shape[1], stage: "?" }];
  const sampleAt = (time: number): number => Math.min(Math.max(Math.round(time * sfreq), 0), shape[1]);
  return stageRuns(hypnogram)
    .map(({ stage, onset, duration }) => {
      const start = sampleAt(onset);
      return { stage, start, length: sampleAt(onset + duration) - start };
    })
    .filter(({ stage, length }) => length > 0 && include.includes(stage));
}

/** Those of some ordered stretches that reach into a window. */
function touching<T extends Stretch>(stretches: readonly T[], { start, length }: Stretch): T[] {
  return stretches.slice(
    firstWhere(stretches, (each) => each.start + each.length > start),
    firstWhere(stretches, (each) => each.start >= start + length),
  );
}

function maskOf(stretches: readonly Stretch[], window: Stretch): Uint8Array {
  const mask = new Uint8Array(window.length);
  for (const { start, length } of touching(stretches, window))
    mask.fill(1, Math.max(start - window.start, 0), start + length - window.start);
  return mask;
}

/** A robust standard deviation, from differences over a quarter of a second, which no offset or drift enters. */
function levelOf({ data }: Trace, sfreq: number): number {
  const lag = Math.min(Math.ceil(sfreq / 4), data.length - 1);
  const differences = Float64Array.from(range(LEVEL_PROBES), (i) => {
    const at = Math.floor((i * (data.length - lag)) / LEVEL_PROBES);
    return data[at + lag] - data[at];
  });
  return noiseOf(differences) / Math.SQRT2;
}

function stageWarnings({ sfreq, shape }: Header, options: Parsed, staged: readonly Staged[]): Warning[] {
  const { hypnogram, include = DEFAULT_STAGES } = options;
  if (!hypnogram) return [];
  if (staged.length === 0) {
    const message = `The hypnogram has no ${include.join(" or ")} within the recording, so nothing was searched. Check its onset, and include.`;
    return [{ code: "STAGES_NOT_SEARCHED", message }];
  }
  const { onset, epochDur, stages } = hypnogram;
  const outside = Math.max(onset, 0) + Math.max(shape[1] / sfreq - onset - stages.length * epochDur, 0);
  if (outside <= Math.max(UNSCORED_SECONDS, epochDur)) return [];
  const message = `The hypnogram leaves out ${lapse(outside)} of the recording, which was not searched. Check its onset and epochDur.`;
  return [{ code: "STAGES_NOT_SEARCHED", message }];
}

async function findEvents<Event extends SleepEvent>(
  recording: LazyRecording,
  rows: readonly number[],
  { caller, description, margin, search }: Detector<Event>,
  options: Parsed,
  { signal, threads, onProgress }: CallOptions,
): Promise<{ annotations: Event[]; warnings: Warning[] }> {
  const { header } = recording;
  const { sfreq } = header;
  const staged = stagedStretches(header, options);
  const segments = segmentsOf(header);
  const channels = rows.map((row) => ({
    row,
    name: header.chNames[row],
    good: options.rejectByAnnotation ? goodStretches(header, [row]) : segments,
    events: [] as Event[],
    levels: [] as number[],
  }));

  async function searchPiece(piece: Stretch, window: Stretch): Promise<void> {
    const { start, length } = window;
    const shared = {
      caller,
      shape: [1, length],
      rows: [0],
      firstSample: start,
      staged: maskOf(staged, window),
    };
    const together = Math.ceil(VALUES_A_READ / length);
    for (let first = 0; first < rows.length; first += together) {
      const all = await recording.read(rows.slice(first, first + together), window);
      for (const [i, { name, good, events, levels }] of channels.slice(first, first + together).entries()) {
        const data = all.subarray(i * length, (i + 1) * length);
        const trace = { ...shared, data, chNames: [name], good: maskOf(good, window) };
        const sighted = await perform(search(trace), { signal, threads });
        levels.push(levelOf(trace, sfreq));
        for (const { column, onset, duration, ...measures } of sighted) {
          const sample = start + column;
          if (sample < piece.start || sample >= piece.start + piece.length || !trace.staged[column]) continue;
          const from = Math.max(Math.round(onset * sfreq) - start, 0);
          if (trace.good.subarray(from, from + Math.round(duration * sfreq)).includes(0)) continue;
          const [{ stage }] = touching(staged, { start: sample, length: 1 });
          const event = { onset, duration, description, chNames: [name], channel: name, stage, ...measures };
          events.push(event as unknown as Event);
        }
      }
    }
  }

  for (const segment of segments) {
    for (const piece of piecesOf([segment], Math.max(PIECE_SAMPLES, SHORTEST_PIECE_SECONDS * sfreq))) {
      const start = Math.max(piece.start - margin, segment.start);
      const end = Math.min(piece.start + piece.length + margin, segment.start + segment.length);
      if (touching(staged, piece).length > 0) await searchPiece(piece, { start, length: end - start });
      onProgress?.((piece.start + piece.length) / header.shape[1]);
    }
  }

  // An electrode that comes off for a part of the night leaves the rest valid.
  const odd = channels.filter(
    ({ levels }) =>
      levels.length > 0 && (median(levels) > PLAUSIBLE[1] || levels.every((level) => level < PLAUSIBLE[0])),
  );
  const warnings = stageWarnings(header, options, staged);
  if (odd.length > 0) {
    const message =
      `${caller} left out ${showList(odd.map(({ name }) => name))}: flat, or too large or small for EEG in volts. ` +
      "Check the unit, and detect before any step that scales.";
    warnings.push({ code: "IMPLAUSIBLE_AMPLITUDE", message });
  }
  const annotations = channels.flatMap((channel) => (odd.includes(channel) ? [] : channel.events));
  return { annotations: annotations.sort((a, b) => a.onset - b.onset), warnings };
}

export function planSearch<Event extends SleepEvent>(
  header: Header,
  options: Parsed,
  detector: Detector<Event>,
): Plan {
  const rows = judgedRows(header, options.picks);
  if (rows.length === 0)
    throw invalid(
      `${detector.caller}: there is no good EEG channel. Pass picks that are not in bads, from ${showList(header.chNames)}.`,
    );
  return survey(header, NOT_LIVE, async (recording, call) => {
    const found = await findEvents(recording, rows, detector, options, call);
    const warnings = [...header.warnings, ...found.warnings];
    const added = found.annotations.map(({ onset, duration, description, channel }) => ({
      onset,
      duration,
      description,
      chNames: [channel],
    }));
    const annotations = mergeAnnotations(header.annotations, added);
    return { header: { ...header, annotations, warnings }, operators: [], found: { ...found, warnings } };
  });
}
