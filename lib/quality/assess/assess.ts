// One verdict on a recording, with its reasons.

import * as z from "zod/mini";
import { companionFiles, type OpenOptions, openRaw } from "../../formats/open";
import { isRaw, type Raw } from "../../formats/raw";
import type { FileInput } from "../../formats/shared/file-bytes";
import { isFileInput } from "../../formats/shared/receive";
import { invalid, throwIfAborted } from "../../model/errors";
import { limitsSchema } from "../../model/limits";
import { type CallOptions, callShape, flag, parseOptions } from "../../model/options";
import { checkRecording } from "../../model/recording";
import type { Recording, Warning } from "../../model/types";
import { stageOf } from "../../native/jobs";
import { reasonsFor } from "./findings";
import { type Channel, type Flag, judge } from "./flags";
import { type LineFreq, probe } from "./probe";
import { headerOf, type Subject } from "./subject";
import { type SurveyOptions, survey } from "./survey";

const CALLER = "assessQuality";
const SURVEY_SHARE = 0.8;

export interface AssessQualityOptions extends CallOptions, Pick<OpenOptions, "limits" | "files"> {
  /** Judges the channels outside the spans of annotations that begin with "bad". Default: true. */
  rejectByAnnotation?: boolean;
}

const schema = z.strictObject({
  ...callShape,
  rejectByAnnotation: z.optional(flag),
  limits: z.optional(limitsSchema),
  files: companionFiles,
});

export interface ChannelQuality {
  name: string;
  type: string;
  /** The median standard deviation of unfiltered 1 s windows: in volts for electrodes, and 0 without finite samples. */
  amplitude: number;
  /** What is wrong with the channel; empty if nothing was found. */
  flags: Flag[];
}

export interface QualityAssessment {
  /** "ok" without findings; "unusable" if no cleaning can be expected to save the recording. */
  verdict: "ok" | "doubtful" | "unusable";
  /** The reasons for the verdict, the gravest first. */
  findings: Warning[];
  channels: ChannelQuality[];
  /** The frequency of the mains, strong or weak, in Hz; null if none shows. */
  lineFreq: LineFreq | null;
}

/** The assessment, and the measurements behind it. */
export async function examine(
  subject: Subject,
  options: SurveyOptions,
): Promise<{ assessment: QualityAssessment; channels: Channel[] }> {
  const { signal, threads, budget, rejectByAnnotation } = options;
  throwIfAborted(signal);
  const measured = await survey(subject, {
    ...stageOf(options, 0, SURVEY_SHARE),
    budget,
    rejectByAnnotation,
  });
  const { probed, lineFreq } = await probe(subject, measured, { signal, threads, rejectByAnnotation });
  const channels = judge(measured, probed);
  const reasons = reasonsFor(headerOf(subject), channels, lineFreq);
  options.onProgress?.(1);
  const assessment: QualityAssessment = {
    verdict: reasons.length === 0 ? "ok" : reasons[0].isFatal ? "unusable" : "doubtful",
    findings: reasons.map(({ code, message }) => ({ code, message })),
    channels: channels.map(({ name, type, amplitude, flags }) => ({
      name,
      type,
      amplitude: amplitude || 0,
      flags: flags.map(({ flag }) => flag),
    })),
    lineFreq,
  };
  return { assessment, channels };
}

/** Whether a recording can be trusted, and why not. Of a long one it reads evenly spaced stretches. */
export async function assessQuality(
  input: FileInput | Raw | Recording,
  options?: AssessQualityOptions,
): Promise<QualityAssessment> {
  const { limits, files, ...call } = parseOptions(CALLER, schema, options);
  if (!isFileInput(input)) {
    if (files)
      throw invalid(`${CALLER}: files is for a path or bytes, and this input is open already. Remove it.`);
    return (await examine(isRaw(input) ? input : checkRecording(CALLER, input), call)).assessment;
  }
  const raw = await openRaw(input, { signal: call.signal, limits, files, prefetch: true });
  try {
    return (await examine(raw, call)).assessment;
  } finally {
    raw.close();
  }
}
