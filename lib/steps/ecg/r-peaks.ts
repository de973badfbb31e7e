import * as z from "zod/mini";
import type { Header, LazyRecording, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { Sequential, SequentialOutput } from "../../engine/operators";
import { survey } from "../../engine/operators";
import type { DetectorStep } from "../../engine/signatures";
import { mergeAnnotations } from "../../model/annotations";
import { indicesOfTypes, resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { goodStretches } from "../../model/good-samples";
import { type CallOptions, callShape, flag, index, text, tied } from "../../model/options";
import { type Stretch, segmentsOf } from "../../model/segments";
import { count, show, showList } from "../../model/text";
import type { Annotation, Samples, Warning } from "../../model/types";
import { blocksOf, whileFinite } from "../../native/non-finite";
import type { Work } from "../../native/work";
import { findBeats } from "./beats";
import { BeatFinder } from "./live/qrs-rules";
import { DEFAULT_MAX_RATE, fastHeartWarnings, HIGHEST_MAX_RATE, samplingWarnings } from "./rate-warnings";
import type { Lead } from "./search";

const CALLER = "detectRPeaks";
const LOWEST_RATE = 100;
const HIGHEST_RATE = 30_000;
/** Anything lower was meant in hertz. */
const LOWEST_MAX_RATE = 30;
/** Seconds without a beat that earn a warning. */
const LONG_SILENCE = 4;
/** Seconds of one value that do. A coarse converter may hold one between beats. */
const LONG_STILL = 1.5;

export interface DetectRPeaksOptions extends CallOptions {
  /** The lead, by name or index. Default: the first ECG channel, or the only channel. */
  channel?: string | number;
  /** The highest rate to expect, in beats a minute: from 30, and up to 900 for rodents. Default: 250. */
  maxRate?: number;
  /**
   * Finds no beats in the spans of annotations that begin with "bad". Default: false, since most of those mark
   * trouble in the EEG, and `heartRateVariability` leaves them out itself.
   */
  rejectByAnnotation?: boolean;
}

const rPeaksSchema = tied<DetectRPeaksOptions>()(
  z.strictObject({
    channel: z.optional(z.union([text, index], "a channel name or index")),
    maxRate: z._default(
      z.custom<number>(
        (value) => typeof value === "number" && value >= LOWEST_MAX_RATE && value <= HIGHEST_MAX_RATE,
        `a number of beats a minute from ${LOWEST_MAX_RATE} to ${HIGHEST_MAX_RATE}`,
      ),
      DEFAULT_MAX_RATE,
    ),
    rejectByAnnotation: z._default(flag, false),
    ...callShape,
  }),
);

export interface RPeaks {
  /** Sample indices, in rising order. */
  peaks: number[];
  warnings: Warning[];
}

function rowOf(recording: Header, channel: string | number | undefined): number {
  if (channel !== undefined) return resolvePicks(recording, [channel], "channel")[0];
  const [row] = recording.shape[0] === 1 ? [0] : indicesOfTypes(recording, ["ecg"]);
  if (row !== undefined) return row;
  throw invalid(
    `${CALLER}: no channel has the type "ecg". Pass channel, one of ${showList(recording.chNames)}.`,
  );
}

/** Whether [from, to) has `length` equal samples in a row. Most places are ruled out by their two ends. */
function standsStill(data: Samples, from: number, to: number, length: number): boolean {
  const half = length >> 1;
  for (let at = from; at + half < to; at += half) {
    if (data[at] !== data[at + half]) continue;
    let [first, end] = [at, at];
    while (first > from && data[first - 1] === data[at]) first--;
    while (end < to && data[end] === data[at]) end++;
    if (end - first >= length) return true;
  }
  return false;
}

function silenceWarnings(
  name: string,
  peaks: readonly number[],
  segments: readonly Stretch[],
  { data, sfreq }: Lead,
): Warning[] {
  if (peaks.length === 0) {
    const message = `No heartbeat was found in ${show(name)}. It may be flat, too noisy, too short, far faster than maxRate or no ECG.`;
    return [{ code: "NO_HEARTBEATS", message }];
  }
  const silences: Stretch[] = [];
  let next = 0;
  for (const { start, length } of segments) {
    while (peaks[next] < start) next++;
    for (let from = start; from < start + length; ) {
      const to = peaks[next] < start + length ? peaks[next++] : start + length;
      if (to - from > LONG_SILENCE * sfreq || standsStill(data, from, to, Math.ceil(LONG_STILL * sfreq)))
        silences.push({ start: from, length: to - from });
      from = to;
    }
  }
  if (silences.length === 0) return [];
  const seconds = Math.round(silences.reduce((sum, { length }) => sum + length, 0) / sfreq);
  const message =
    `${show(name)} has no clear heartbeat for ${count(seconds)} s in all, first from ` +
    `${(silences[0].start / sfreq).toFixed(1)} s. Look there for a pause, noise or a loose lead.`;
  return [{ code: "HEARTBEATS_MISSING", message }];
}

type Parsed = z.output<typeof rPeaksSchema>;

async function findRPeaks(recording: LazyRecording, row: number, parsed: Parsed): Promise<RPeaks> {
  const checked = recording.header;
  const { shape, sfreq, chNames } = checked;
  const good = goodStretches(checked, [row]);
  const segments = parsed.rejectByAnnotation ? good : segmentsOf(checked);
  const data = await recording.read([row], { start: 0, length: shape[1] });
  const region = { caller: CALLER, data, shape: [1, shape[1]], chNames: [chNames[row]], rows: [0], segments };
  const lead = { data, blocks: blocksOf(region), sfreq };
  let found: Float64Array = new Float64Array(0);
  await whileFinite(region, parsed, async () => {
    found = await findBeats(lead, parsed.maxRate > DEFAULT_MAX_RATE, parsed);
  });
  const peaks = new Array<number>(found.length);
  for (let i = 0; i < peaks.length; i++) peaks[i] = found[i];
  const warnings = [
    ...samplingWarnings(sfreq, parsed.maxRate),
    ...fastHeartWarnings(chNames[row], peaks, sfreq, parsed.maxRate),
    ...silenceWarnings(chNames[row], peaks, good, lead),
  ];
  return { peaks, warnings };
}

function beatsAt(peaks: readonly number[], sfreq: number): Annotation[] {
  return peaks.map((peak) => ({ onset: peak / sfreq, duration: 0, description: "R" }));
}

/** The detector of `StreamRPeaks`, which only looks back. */
function liveDetector(row: number, sfreq: number, maxRate: number): Sequential {
  function start(): ReturnType<Sequential["start"]> {
    const finder = new BeatFinder(sfreq, Math.max(1, maxRate / DEFAULT_MAX_RATE));
    return {
      *process({ data, shape: [, times], reliable }): Work<SequentialOutput> {
        for (let at = row * times; at < (row + 1) * times; at++)
          finder.next(reliable?.[at] === 0 ? Number.NaN : data[at]);
        return { annotations: beatsAt(finder.collect(), sfreq) };
      },
      *flush(): Work<SequentialOutput> {
        finder.end();
        return { annotations: beatsAt(finder.collect(), sfreq) };
      },
    };
  }
  return { kind: "sequential", annotates: true, keepsSamples: true, latency: 0, start };
}

/** The R peaks of one ECG lead, by Hamilton and Tompkins's rules. Each segment between gaps is searched alone. As a step, it adds "R" annotations. */
export const detectRPeaks: DetectorStep<DetectRPeaksOptions, RPeaks> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: rPeaksSchema,
  check(_, sfreq): void {
    if (sfreq && (sfreq < LOWEST_RATE || sfreq > HIGHEST_RATE))
      throw invalid(
        `sfreq must be from ${LOWEST_RATE} to ${count(HIGHEST_RATE)} Hz; got ${sfreq}. Resample the recording first.`,
      );
  },
  open(header, options, { mode }): Plan {
    const row = rowOf(header, options.channel);
    if (mode === "stream") return { header, operators: [liveDetector(row, header.sfreq, options.maxRate)] };
    return survey(header, "", async (recording, call) => {
      const found = await findRPeaks(recording, row, { ...options, onProgress: undefined, ...call });
      const warnings = [...header.warnings, ...found.warnings];
      const annotations =
        mode === "function" ? [] : mergeAnnotations(header.annotations, beatsAt(found.peaks, header.sfreq));
      return { header: { ...header, annotations, warnings }, operators: [], found: { ...found, warnings } };
    });
  },
});
