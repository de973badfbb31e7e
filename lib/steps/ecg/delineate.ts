import * as z from "zod/mini";
import type { LazyRecording, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { survey } from "../../engine/operators";
import type { DetectorStep } from "../../engine/signatures";
import { aliasOf } from "../../model/aliases";
import { goodStretches } from "../../model/good-samples";
import { type CallOptions, callShape, flag, nameOrIndex, tied } from "../../model/options";
import { segmentsOf } from "../../model/segments";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { findRPeaks } from "./find-r-peaks";
import { detected } from "./marks";
import { checkEcgRate, leadsOf } from "./r-peaks";
import { DEFAULT_MAX_RATE } from "./rate-warnings";
import { delineateStrips, stripsOf } from "./strips";
import { within } from "./windows";

const CALLER = "delineateEcg";
/** An interval that fewer of the beats have gets no median, since those are mostly mistakes. */
const LEAST_SHARE = 0.25;
/** One that fewer have earns a warning. */
const USUAL_SHARE = 0.5;

export interface DelineateEcgOptions extends CallOptions {
  /** The lead, by name or index. Default: the first ECG channel, with the beats that all of them show. */
  chName?: string | number;
  /** @deprecated Use `chName`. */
  channel?: string | number;
  /** Finds no beats in the spans of annotations that begin with "bad". Default: false. */
  rejectByAnnotation?: boolean;
}

const schema = tied<DelineateEcgOptions>()(
  z.strictObject({
    chName: z.optional(nameOrIndex),
    channel: aliasOf("chName", nameOrIndex),
    rejectByAnnotation: z._default(flag, false),
    ...callShape,
  }),
);

/** Sample indices. A boundary that was not found is null. */
export interface EcgBeat {
  r: number;
  pOnset: number | null;
  qrsOnset: number | null;
  qrsOffset: number | null;
  tOffset: number | null;
}

/** The intervals are medians over the beats, in ms; null if under a quarter of the beats have one. */
export interface EcgWaves {
  beats: EcgBeat[];
  /** From the P onset to the QRS onset. */
  pr: number | null;
  /** From the QRS onset to its offset. */
  qrs: number | null;
  /** From the QRS onset to the T offset. */
  qt: number | null;
  /** Each QT over the square root of the seconds since the beat before (Bazett). */
  qtc: number | null;
  /** The same with the cube root, which depends less on the rate. */
  qtcFridericia: number | null;
  warnings: Warning[];
}

const INTERVALS = [
  ["PR", "pOnset", "qrsOnset"],
  ["QRS", "qrsOnset", "qrsOffset"],
  ["QT", "qrsOnset", "tOffset"],
] as const;

function spansOf(beats: readonly EcgBeat[], sfreq: number): Annotation[] {
  const spans: Annotation[] = [];
  for (const beat of beats) {
    for (const [description, from, to] of INTERVALS) {
      const [start, end] = [beat[from], beat[to]];
      if (start !== null && end !== null)
        spans.push({ onset: start / sfreq, duration: (end - start) / sfreq, description });
    }
  }
  return spans;
}

async function findWaves(
  recording: LazyRecording,
  rows: number[],
  options: z.output<typeof schema>,
): Promise<EcgWaves> {
  const { header } = recording;
  const { sfreq } = header;
  const search = { ...options, ...stageOf(options, 0, 0.7), maxRate: DEFAULT_MAX_RATE };
  const found = await findRPeaks(CALLER, recording, rows, search);
  const segments = options.rejectByAnnotation ? goodStretches(header, [rows[0]]) : segmentsOf(header);
  const peaks = within(found.peaks, segments);
  const plan = stripsOf(peaks, segments, sfreq);
  const beats: EcgBeat[] = [];
  const [pr, qrs, qt, qtc, qtcFridericia]: number[][] = [[], [], [], [], []];
  await delineateStrips(CALLER, recording, rows[0], peaks, plan, stageOf(options, 0.7, 1), (k, bounds) => {
    const [pOnset, qrsOnset, qrsOffset, tOffset] = bounds;
    beats.push({ r: peaks[k], pOnset, qrsOnset, qrsOffset, tOffset });
    if (qrsOnset === null) return;
    if (pOnset !== null) pr.push(qrsOnset - pOnset);
    if (qrsOffset !== null) qrs.push(qrsOffset - qrsOnset);
    if (tOffset === null) return;
    qt.push(tOffset - qrsOnset);
    const seconds = plan.intervals[k] / sfreq;
    if (seconds === 0) return;
    qtc.push((tOffset - qrsOnset) / Math.sqrt(seconds));
    qtcFridericia.push((tOffset - qrsOnset) / Math.cbrt(seconds));
  });
  const median = async (values: readonly number[]): Promise<number | null> => {
    await yieldToEventLoop(options.signal);
    if (values.length === 0 || values.length < LEAST_SHARE * beats.length) return null;
    const sorted = Float64Array.from(values).sort();
    return (500 * (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1])) / sfreq;
  };
  const lacking = [
    ["P wave", pr, "noise, atrial fibrillation or a paced rhythm"],
    ["T wave", qt, "noise or flat T waves"],
  ] as const;
  const warnings = lacking
    .filter(([, values]) => values.length < USUAL_SHARE * beats.length)
    .map(([wave, values, causes]) => ({
      code: "WAVES_MISSING",
      message: `${show(header.chNames[rows[0]])} shows a ${wave} in only ${count(values.length)} of ${count(beats.length)} beats. Look for ${causes}, or try another channel.`,
    }));
  return {
    beats,
    pr: await median(pr),
    qrs: await median(qrs),
    qt: await median(qt),
    qtc: await median(qtc),
    qtcFridericia: await median(qtcFridericia),
    warnings: [...found.warnings, ...warnings],
  };
}

/** The wave boundaries of each beat of a human ECG, and its median intervals. As a step, it adds "PR", "QRS" and "QT" spans. */
export const delineateEcg: DetectorStep<DelineateEcgOptions, EcgWaves> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: schema,
  check: checkEcgRate,
  open(header, options, { mode }): Plan {
    const rows = leadsOf(CALLER, header, options.chName);
    const refusal =
      "it compares each beat with those after it. Run it on the recorded file, or find just the beats with detectRPeaks.";
    return survey(header, refusal, async (recording, call) => {
      const found = await findWaves(recording, rows, { ...options, onProgress: undefined, ...call });
      return detected(header, found, mode === "function" ? [] : spansOf(found.beats, header.sfreq));
    });
  },
});
