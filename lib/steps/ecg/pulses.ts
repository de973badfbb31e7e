import * as z from "zod/mini";
import type { Header, LazyRecording, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { survey } from "../../engine/operators";
import type { DetectorStep } from "../../engine/signatures";
import { aliasOf } from "../../model/aliases";
import { resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { goodStretches } from "../../model/good-samples";
import { type CallOptions, callShape, flag, nameOrIndex, tied } from "../../model/options";
import { segmentsOf } from "../../model/segments";
import { count, show, showList } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Samples, Warning } from "../../model/types";
import { checkFinite } from "../../native/non-finite";
import { PulseFinder } from "./live/pulse-rules";
import { detected, livePeaks, marksAt } from "./marks";
import { silenceWarnings } from "./silences";

const CALLER = "detectPulses";
export const PULSE_RATES = [20, 30_000] as const;
const PPG_NAME = /ppg|plet|bvp/i;
const SAMPLES_A_TURN = 8192;

export interface DetectPulsesOptions extends CallOptions {
  /** The PPG, by name or index. Default: the first channel with PPG, PLETH or BVP in its name, or the only channel. */
  chName?: string | number;
  /** @deprecated Use `chName`. */
  channel?: string | number;
  /** For a sensor that gives the light it receives, in which a pulse is a dip. Default: false. */
  invert?: boolean;
  /** Finds no pulses in the spans of annotations that begin with "bad". Default: false. */
  rejectByAnnotation?: boolean;
}

const schema = tied<DetectPulsesOptions>()(
  z.strictObject({
    chName: z.optional(nameOrIndex),
    channel: aliasOf("chName", nameOrIndex),
    invert: z._default(flag, false),
    rejectByAnnotation: z._default(flag, false),
    ...callShape,
  }),
);

export interface Pulses {
  /** The sample of each systolic peak, in rising order. */
  peaks: number[];
  warnings: Warning[];
}

function rowOf(header: Header, chName: string | number | undefined): number {
  if (chName !== undefined) return resolvePicks(header, [chName], "chName")[0];
  const row = header.shape[0] === 1 ? 0 : header.chNames.findIndex((name) => PPG_NAME.test(name));
  if (row >= 0) return row;
  throw invalid(
    `${CALLER}: no channel has PPG, PLETH or BVP in its name. Pass chName, one of ${showList(header.chNames)}.`,
  );
}

function feed(finder: PulseFinder, data: Samples): void {
  for (let i = 0; i < data.length; i++) finder.next(data[i]);
}

async function findPulses(
  recording: LazyRecording,
  row: number,
  options: z.output<typeof schema>,
): Promise<Pulses> {
  const { header } = recording;
  const { sfreq } = header;
  const name = header.chNames[row];
  const good = goodStretches(header, [row]);
  const peaks: number[] = [];
  let uprightness = 0;
  for (const segment of options.rejectByAnnotation ? good : segmentsOf(header)) {
    const finder = new PulseFinder(sfreq, options.invert);
    for await (const { data, start, length } of recording.scan([row], [segment])) {
      const region = { caller: CALLER, data, shape: [1, length], chNames: [name], rows: [0] };
      const remedy = "Mend such samples with interpolateNonFinite.";
      await checkFinite({ ...region, firstSample: start, remedy }, options);
      for (let at = 0; at < length; at += SAMPLES_A_TURN) {
        feed(finder, data.subarray(at, at + SAMPLES_A_TURN));
        await yieldToEventLoop(options.signal);
      }
    }
    finder.end();
    for (const peak of finder.collect()) peaks.push(segment.start + peak);
    uprightness += finder.uprightness;
  }
  if (peaks.length === 0) {
    const message = `No pulse was found in ${show(name)}. It may be flat, too noisy, shorter than four beats or no PPG.`;
    return { peaks, warnings: [{ code: "NO_HEARTBEATS", message }] };
  }
  const warnings = silenceWarnings(show(name), peaks, good, [], sfreq);
  if (uprightness < 0) {
    const message = `The pulses of ${show(name)} fall more steeply than they rise, so the signal seems to be upside down. Pass invert: ${!options.invert}.`;
    warnings.push({ code: "PULSES_INVERTED", message });
  }
  return { peaks, warnings };
}

/** The systolic peaks of a PPG. Each segment between gaps is searched alone. As a step, it adds "pulse" annotations. */
export const detectPulses: DetectorStep<DetectPulsesOptions, Pulses> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: schema,
  check(_, sfreq): void {
    const [lowest, highest] = PULSE_RATES;
    if (sfreq && (sfreq < lowest || sfreq > highest))
      throw invalid(
        `sfreq must be from ${lowest} to ${count(highest)} Hz; got ${sfreq}. Resample the recording first.`,
      );
  },
  open(header, options, { mode }): Plan {
    const row = rowOf(header, options.chName);
    if (mode === "stream")
      return livePeaks(header, row, "pulse", () => new PulseFinder(header.sfreq, options.invert));
    return survey(header, "", async (recording, call) => {
      const found = await findPulses(recording, row, { ...options, ...call });
      return detected(header, found, mode === "function" ? [] : marksAt(found.peaks, header.sfreq, "pulse"));
    });
  },
});
