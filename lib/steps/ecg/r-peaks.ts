import * as z from "zod/mini";
import { indicesOfTypes, resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { goodStretches } from "../../model/good-samples";
import { type CallOptions, callShape, flag, index, parseOptions, text, tied } from "../../model/options";
import { checkRecording } from "../../model/recording";
import { type Stretch, segmentsOf } from "../../model/segments";
import { count, show, showList } from "../../model/text";
import type { FullRecording, Recording, Samples, Warning } from "../../model/types";
import { blocksOf, whileFinite } from "../../native/non-finite";
import { findBeats } from "./beats";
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

function rowOf(recording: FullRecording, channel: string | number | undefined): number {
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

/** The R peaks of one ECG lead, by Hamilton and Tompkins's rules. Each segment between gaps is searched alone. */
export async function detectRPeaks(recording: Recording, options?: DetectRPeaksOptions): Promise<RPeaks> {
  const parsed = parseOptions(CALLER, rPeaksSchema, options);
  const checked = checkRecording(CALLER, recording);
  const { data, shape, sfreq, chNames } = checked;
  if (sfreq < LOWEST_RATE || sfreq > HIGHEST_RATE) {
    throw invalid(
      `${CALLER}: sfreq must be from ${LOWEST_RATE} to ${count(HIGHEST_RATE)} Hz; got ${sfreq}. Resample the recording first.`,
    );
  }
  const row = rowOf(checked, parsed.channel);
  const good = goodStretches(checked, [row]);
  const segments = parsed.rejectByAnnotation ? good : segmentsOf(checked);
  const region = { caller: CALLER, data, shape, chNames, rows: [row], segments };
  const lead = {
    data: data.subarray(row * shape[1], (row + 1) * shape[1]),
    blocks: blocksOf({ ...region, rows: [0] }),
    sfreq,
  };
  let found: Float64Array = new Float64Array(0);
  await whileFinite(region, parsed, async () => {
    found = await findBeats(lead, parsed.maxRate > DEFAULT_MAX_RATE, parsed);
  });
  const peaks = new Array<number>(found.length);
  for (let i = 0; i < peaks.length; i++) peaks[i] = found[i];
  const warnings = [
    ...checked.warnings,
    ...samplingWarnings(sfreq, parsed.maxRate),
    ...fastHeartWarnings(chNames[row], peaks, sfreq, parsed.maxRate),
    ...silenceWarnings(chNames[row], peaks, good, lead),
  ];
  return { peaks, warnings };
}
