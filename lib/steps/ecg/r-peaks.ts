import * as z from "zod/mini";
import { indicesOfTypes, resolvePicks } from "../../core/channels";
import { invalid } from "../../core/errors";
import { runJob } from "../../core/jobs";
import { blocksOf, whileFinite } from "../../core/non-finite";
import { callShape, index, parseOptions, text } from "../../core/options";
import { checkRecording } from "../../core/recording";
import { type Stretch, segmentsOf } from "../../core/segments";
import { count, show, showList } from "../../core/text";
import type { FullRecording, Recording, Warning } from "../../core/types";
import { designSections } from "../design/sections";

const CALLER = "detectRPeaks";
const LOWEST_RATE = 100;
const HIGHEST_RATE = 30_000;
/** The native rules keep beats over 0.2 s apart. */
const MOST_BEATS_A_SECOND = 6;
/** Seconds without a beat that earn a warning. */
const LONG_SILENCE = 4;

const rPeaksSchema = z.strictObject({
  /** By default the first ECG channel, or the only channel. */
  channel: z.optional(z.union([text, index], "a channel name or index")),
  ...callShape,
});
export type DetectRPeaksOptions = z.input<typeof rPeaksSchema>;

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

function bandPass(sfreq: number, order: number, low: number, high: number): Float64Array {
  const edges: [number, number] = [(2 * low) / sfreq, (2 * high) / sfreq];
  return Float64Array.from(designSections({ ftype: "butter" }, order, { kind: "pass", edges }));
}

function silenceWarnings(
  name: string,
  peaks: readonly number[],
  segments: readonly Stretch[],
  sfreq: number,
): Warning[] {
  if (peaks.length === 0) {
    const message = `No heartbeat was found in ${show(name)}. It may be flat, too noisy, too short or no ECG.`;
    return [{ code: "NO_HEARTBEATS", message }];
  }
  const silences: Stretch[] = [];
  let next = 0;
  for (const { start, length } of segments) {
    for (let from = start; from < start + length; ) {
      const to = peaks[next] < start + length ? peaks[next++] : start + length;
      if (to - from > LONG_SILENCE * sfreq) silences.push({ start: from, length: to - from });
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
  const segments = segmentsOf(checked);
  const region = { caller: CALLER, data, shape, chNames, rows: [row], segments };
  const args = {
    data: data.subarray(row * shape[1], (row + 1) * shape[1]),
    blocks: blocksOf({ ...region, rows: [0] }),
    sfreq,
    qrsBand: bandPass(sfreq, 2, 8, 16),
    waveBand: bandPass(sfreq, 4, 1, 40),
    peaks: new Float64Array(Math.ceil((MOST_BEATS_A_SECOND * shape[1]) / sfreq) + segments.length),
    count: new Float64Array(1),
  };
  await whileFinite(region, parsed, () => runJob("findRPeaks", args, parsed));
  const peaks = new Array<number>(args.count[0]);
  for (let i = 0; i < peaks.length; i++) peaks[i] = args.peaks[i];
  return { peaks, warnings: [...checked.warnings, ...silenceWarnings(chNames[row], peaks, segments, sfreq)] };
}
