import * as z from "zod/mini";
import type { Header, LazyRecording, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import { survey } from "../engine/operators";
import type { DetectorStep } from "../engine/signatures";
import { mergeAnnotations } from "../model/annotations";
import { CHANNEL_TYPES, pickSensors, range, withoutStim } from "../model/channels";
import { invalid } from "../model/errors";
import { goodStretches } from "../model/good-samples";
import { roundHalfEven } from "../model/numbers";
import {
  type CallOptions,
  callShape,
  flag,
  nonNegative,
  type Picks,
  picks,
  text,
  tied,
} from "../model/options";
import { allocateUnset } from "../model/samples";
import { segmentsOf } from "../model/segments";
import { annotationsOf, type Spans, spreadOver, unite } from "../model/spans";
import { show, showList, suggestion } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Annotation } from "../model/types";
import { runJob } from "../native/jobs";
import { whileFinite } from "../native/non-finite";

const CALLER = "annotateAmplitude";
const KINDS = ["flat", "peak"] as const;
/** The order in which MNE lists bad channels. */
const TYPE_ORDER = ["mag", "grad", "eeg", "csd", "seeg", "ecog", "dbs"];

export interface AnnotateAmplitudeOptions extends CallOptions {
  /** A step between two samples of this size or more is a jump: one bound, or one for each channel type. Default: none. */
  peak?: number | Readonly<Record<string, number>> | null;
  /** A step of this size or less is flat: one bound, or one for each channel type. Default: none. */
  flat?: number | Readonly<Record<string, number>> | null;
  /** A channel that is flat, or jumps, for this percentage of the time is bad, and is not annotated. Default: 5. */
  badPercent?: number;
  /** How long such steps must follow each other, in seconds. Default: 0.005. */
  minDuration?: number;
  /** The channels to look at, of which the bad ones are left out. Default: the brain channels, or the types that a bound names. */
  picks?: Picks;
  /** Leaves the spans of annotations that begin with "bad" out of the search. Default: false, as in MNE. */
  rejectByAnnotation?: boolean;
}

export interface AmplitudeAnnotations {
  /** The "BAD_flat" and "BAD_peak" spans that were found. */
  annotations: Annotation[];
  /** The channels that were found bad, without those that were marked before. */
  bads: string[];
}

const bound = z.optional(
  z.nullable(
    z.union(
      [nonNegative, z.record(text, nonNegative)],
      "an amplitude of 0 or more, or an object of channel types and amplitudes",
    ),
  ),
);

const amplitudeSchema = tied<AnnotateAmplitudeOptions>()(
  z.strictObject({
    peak: bound,
    flat: bound,
    badPercent: z._default(nonNegative.check(z.lte(100, "at most 100")), 5),
    minDuration: z._default(nonNegative, 0.005),
    picks: z.optional(picks),
    rejectByAnnotation: z.optional(flag),
    ...callShape,
  }),
);
type Options = z.output<typeof amplitudeSchema>;

function checkBounds(options: Options): void {
  if (KINDS.every((kind) => (options[kind] ?? null) === null))
    throw invalid(`${CALLER}: it needs peak, flat or both, such as { flat: 0 }.`);
  for (const kind of KINDS) {
    const unknown = Object.keys(options[kind] ?? {}).find((type) => !CHANNEL_TYPES.has(type));
    if (unknown === undefined) continue;
    const hint = suggestion(unknown, [...CHANNEL_TYPES]);
    throw invalid(`${CALLER}: ${kind} names ${show(unknown)}, which is no channel type.${hint}`);
  }
}

/** The good channels that have a bound, each with one for each of KINDS; NaN is none. */
function boundedChannels(header: Header, options: Options): { row: number; bounds: number[] }[] {
  const { chNames, chTypes, bads, sfreq, shape } = header;
  if (options.minDuration >= shape[1] / sfreq) {
    throw invalid(
      `${CALLER}: minDuration must be shorter than the recording, ${shape[1] / sfreq} s; got ${options.minDuration}.`,
    );
  }
  const sensors = new Set(withoutStim(header, pickSensors(header, options.picks)));
  const boundOf = (row: number, given: Options["peak"]): number => {
    if (!sensors.has(row) && (typeof given === "number" || options.picks !== undefined)) return Number.NaN;
    return typeof given === "number" ? given : (given?.[chTypes[row]] ?? Number.NaN);
  };
  const bounded = range(shape[0])
    .map((row) => ({ row, bounds: KINDS.map((kind) => boundOf(row, options[kind])) }))
    .filter(({ bounds }) => !bounds.every(Number.isNaN));
  if (bounded.length > 0) return bounded.filter(({ row }) => !bads.includes(chNames[row]));
  throw invalid(
    `${CALLER}: peak and flat apply to no picked channel. The channel types present are ${showList([...new Set(chTypes)])}.`,
  );
}

/** One channel's runs of one kind. They are forgotten once they make it bad. */
interface Track {
  row: number;
  kind: number;
  steps: number;
  spans: Spans | undefined;
}

/** `annotateAmplitude` in one pass over a recording that need not fit in memory. */
async function findAmplitudes(
  recording: LazyRecording,
  options: Options,
  { signal, threads, onProgress }: CallOptions,
): Promise<AmplitudeAnnotations> {
  const { header } = recording;
  const { sfreq, shape, chTypes } = header;
  const channels = boundedChannels(header, options);
  const rows = channels.map(({ row }) => row);
  const chNames = rows.map((row) => header.chNames[row]);
  const gaps = ["bad_acq_skip"];
  const usable = options.rejectByAnnotation ? goodStretches(header, rows, gaps) : segmentsOf(header, gaps);
  const segments = rows.length > 0 ? usable : [];
  const least = Math.max(roundHalfEven(options.minDuration * sfreq), 1);
  const tracks = rows.flatMap((row) => KINDS.map((_, kind): Track => ({ row, kind, steps: 0, spans: [] })));
  const addRun = (track: Track, start: number, stop: number): void => {
    track.steps += stop - start;
    track.spans?.push(start, stop);
    // n steps join n + 1 samples.
    if (((track.steps + 1) / shape[1]) * 100 >= options.badPercent) track.spans = undefined;
  };
  const bounds = Float64Array.from(channels.flatMap((channel) => channel.bounds));
  const state = new Float64Array(3 * rows.length).fill(-1);
  const counts = new Float64Array(tracks.length);
  const call = { signal, threads };
  let runs = new Float64Array(0) as Float64Array;
  let first = 0;
  for await (const { data, start, length } of recording.scan(rows, segments)) {
    const needed = 2 * tracks.length * (Math.ceil(length / (least + 1)) + 1);
    if (runs.length < needed) runs = allocateUnset("float64", needed);
    const tile = { data, shape: [rows.length, length], chNames, rows: [...rows.keys()], firstSample: start };
    const args = { data, times: length, first, least, bounds, state, counts, runs };
    await whileFinite({ caller: CALLER, ...tile }, call, () =>
      runJob("findStepRuns", args, call, data.length),
    );
    for (const [i, track] of tracks.entries()) {
      const from = (i * runs.length) / tracks.length;
      for (let at = from; at < from + 2 * counts[i] && track.spans; at += 2)
        addRun(track, runs[at], runs[at + 1]);
      if (counts[i] > 0) await yieldToEventLoop(signal);
    }
    first += length;
    onProgress?.((start + length - 1) / shape[1]);
  }
  const marked: Spans[] = KINDS.map(() => []);
  for (const [i, track] of tracks.entries()) {
    const open = state[3 * (i >> 1) + 1 + track.kind];
    if (open >= 0 && first - 1 - open >= least) addRun(track, open, first - 1);
    if (track.spans?.length) marked[track.kind] = unite(marked[track.kind], track.spans);
    await yieldToEventLoop(signal);
  }
  const [flat, peak] = KINDS.map((kind, i) =>
    annotationsOf(spreadOver(marked[i], segments), sfreq, `BAD_${kind}`),
  );
  const types = [...TYPE_ORDER, ...CHANNEL_TYPES];
  const rank = ({ row, kind }: Track): number => 2 * types.indexOf(chTypes[row]) + kind;
  const bad = tracks.filter(({ spans }) => !spans).sort((a, b) => rank(a) - rank(b));
  onProgress?.(1);
  return {
    annotations: mergeAnnotations(flat, peak),
    bads: [...new Set(bad.map(({ row }) => header.chNames[row]))],
  };
}

/** Finds where channels are flat or jump from sample to sample, as `mne.preprocessing.annotate_amplitude`. */
export const annotateAmplitude: DetectorStep<
  AnnotateAmplitudeOptions,
  AmplitudeAnnotations,
  [options: AnnotateAmplitudeOptions]
> = defineStep({
  name: "annotateAmplitude",
  takes: ["recording"],
  gives: "same",
  options: amplitudeSchema,
  check: checkBounds,
  open(header, options): Plan {
    boundedChannels(header, options);
    const refusal =
      "it judges each channel by the whole recording. Use rejectEpochs, with reject and flat, after an epoch step.";
    return survey(header, refusal, async (recording, call) => {
      const found = await findAmplitudes(recording, options, call);
      const annotations = mergeAnnotations(header.annotations, found.annotations);
      return {
        header: { ...header, annotations, bads: [...header.bads, ...found.bads] },
        operators: [],
        found,
      };
    });
  },
});
