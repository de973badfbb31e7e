// The R peaks of a whole recording: each lead is searched a window at a time, and then the leads vote.

import type { LazyRecording } from "../../engine/contract";
import { ExgError } from "../../model/errors";
import { goodStretches } from "../../model/good-samples";
import type { CallOptions } from "../../model/options";
import { type Stretch, segmentsOf } from "../../model/segments";
import { show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import { findBeats } from "./beats";
import { type LeadBeats, leadBeats } from "./lead-beats";
import { DEFAULT_MAX_RATE, fastHeartWarnings, samplingWarnings } from "./rate-warnings";
import { overlaps, silenceWarnings, stillStretches } from "./silences";
import { voteOnBeats } from "./vote";
import { clipped, samplesHeld, segmentsIn, type Window, windowsOf } from "./windows";

/** Seconds. The verdict on a beat depends on some 40 beats to each side, and the search may begin 16 s late. */
const MARGIN = 150;

export interface Search extends CallOptions {
  maxRate: number;
  rejectByAnnotation: boolean;
}

interface Task {
  caller: string;
  recording: LazyRecording;
  rows: readonly number[];
  /** For each of `rows`, what is searched. */
  segments: readonly Stretch[][];
  /** The leads that were left out somewhere, with the warning that says why. */
  skipped: Map<number, Warning>;
}

/** From the window's first sample, margins included. */
interface WindowBeats {
  peaks: ArrayLike<number>;
  /** Where every lead is flat. */
  stills: Stretch[];
  usedFinePaces: boolean;
}

function skip({ recording: { header }, skipped }: Task, row: number, window: Window, reason: string): void {
  const from = ((window.start + window.core.start) / header.sfreq).toFixed(0);
  const message = `${show(header.chNames[row])} was left out of the search for beats, first from ${from} s, since ${reason}. Pass chName to search it alone.`;
  if (!skipped.has(row)) skipped.set(row, { code: "LEAD_SKIPPED", message });
}

async function searchWindow(
  task: Task,
  window: Window,
  isFast: boolean,
  call: CallOptions,
): Promise<WindowBeats> {
  const { caller, recording, rows } = task;
  const { sfreq, chNames } = recording.header;
  const { start, length } = window;
  const together = Math.max(1, Math.floor(samplesHeld() / length));
  const leads: LeadBeats[] = [];
  let stills: Stretch[] = [{ start: 0, length }];
  for (let first = 0; first < rows.length; first += together) {
    const block = await recording.read(rows.slice(first, first + together), { start, length });
    for (let k = first; k < Math.min(first + together, rows.length); k++) {
      const data = block.subarray((k - first) * length, (k - first + 1) * length);
      const lead = { data, sfreq, segments: segmentsIn(task.segments[k], window) };
      const region = { caller, data, shape: [1, length], chNames: [chNames[rows[k]]], rows: [0] };
      const own = stageOf(call, k / rows.length, (k + 1) / rows.length);
      let found = { beats: new Float64Array(0) as Float64Array, usedFinePaces: false };
      try {
        await whileFinite(
          { ...region, segments: clipped(lead.segments), firstSample: start },
          call,
          async () => {
            found = await findBeats(lead, window.core, isFast, own);
          },
        );
      } catch (error) {
        if (k === 0 || !(error instanceof ExgError) || error.code !== "EXG_NON_FINITE") throw error;
        skip(task, rows[k], window, "it has samples that are not finite");
        continue;
      }
      stills = overlaps(stills, stillStretches(data, sfreq));
      if (rows.length === 1) return { peaks: found.beats, stills, usedFinePaces: found.usedFinePaces };
      leads.push(await leadBeats(rows[k], lead, found.beats, call.signal));
    }
  }
  const { peaks, strangers } = await voteOnBeats(leads, sfreq, call.signal);
  for (const row of strangers) skip(task, row, window, "its beats are not those of the other leads");
  return { peaks, stills, usedFinePaces: false };
}

/** Windows are joined midway between two beats, since they may place a beat a little differently. */
function joinWindows(windows: readonly Window[], found: readonly WindowBeats[], times: number): number[] {
  const joined: number[] = [];
  let from = 0;
  for (const [w, { start, length, core }] of windows.entries()) {
    const { peaks } = found[w];
    const end = core.start + core.length;
    let k = 0;
    for (; k < peaks.length && peaks[k] < end; k++) {
      const at = start + peaks[k];
      if (at >= from && at < times) joined.push(at);
    }
    const middle = ((peaks[k - 1] ?? 0) + (peaks[k] ?? length)) / 2;
    from = start + Math.max(middle, core.start);
  }
  return joined;
}

export async function findRPeaks(
  caller: string,
  recording: LazyRecording,
  rows: readonly number[],
  search: Search,
): Promise<{ peaks: number[]; warnings: Warning[] }> {
  const { header } = recording;
  const { sfreq, shape, chNames } = header;
  const whole = segmentsOf(header);
  const segments = rows.map((row) => (search.rejectByAnnotation ? goodStretches(header, [row]) : whole));
  const task: Task = { caller, recording, rows, segments, skipped: new Map() };
  const windows = windowsOf(shape[1], rows.length, Math.ceil(MARGIN * sfreq));
  const found: WindowBeats[] = [];
  let isFast = search.maxRate > DEFAULT_MAX_RATE;
  for (const [w, window] of windows.entries()) {
    const call = stageOf(search, w / windows.length, (w + 1) / windows.length);
    found.push(await searchWindow(task, window, isFast, call));
    isFast ||= found[w].usedFinePaces;
  }
  // A lone lead that needs the fine paces anywhere gets them everywhere, so that its beats don't depend on the windows.
  for (let w = 0; isFast && rows.length === 1 && found[w]?.usedFinePaces === false; w++)
    found[w] = await searchWindow(task, windows[w], true, { ...search, onProgress: undefined });

  const peaks = joinWindows(windows, found, shape[1]);
  const stills = windows
    .flatMap(({ start }, w) => found[w].stills.map((still) => ({ ...still, start: start + still.start })))
    .sort((a, b) => a.start - b.start);
  const names = rows.map((row) => chNames[row]);
  const subject = rows.length > 1 ? `the ECG of ${showList(names)}` : show(names[0]);
  const opening = subject[0].toUpperCase() + subject.slice(1);
  const message = `No heartbeat was found in ${subject}. It may be flat, too noisy, too short, far faster than maxRate or no ECG.`;
  const warnings: Warning[] = [
    ...samplingWarnings(sfreq, search.maxRate),
    ...task.skipped.values(),
    ...fastHeartWarnings(opening, peaks, sfreq, search.maxRate),
    ...(peaks.length === 0
      ? [{ code: "NO_HEARTBEATS", message } as const]
      : silenceWarnings(opening, peaks, goodStretches(header, rows), stills, sfreq)),
  ];
  return { peaks, warnings };
}
