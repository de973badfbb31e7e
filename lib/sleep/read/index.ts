// readHypnogram: tells the format, and places the stages on a recording's time axis.

import * as z from "zod/mini";
import { isBdf, isEdf } from "../../formats/edf/header";
import type { ScanContext } from "../../formats/fif/directory";
import { type ReadModelOptions, readModelShape, withFile } from "../../formats/fif/model-file";
import { openRaw } from "../../formats/open";
import type { Raw } from "../../formats/raw";
import type { FileBytes, FileInput } from "../../formats/shared/file-bytes";
import { isFileInput } from "../../formats/shared/receive";
import { invalid } from "../../model/errors";
import { oneOf, parseOptions, positive, text } from "../../model/options";
import { show } from "../../model/text";
import type { Recording, Warning } from "../../model/types";
import { type Hypnogram, type HypnogramInput, hypnogramOf, type SleepStage, sleepStage } from "../hypnogram";
import { onGrid } from "./grid";
import { codeOf, NAMED_CODES, type Scoring, type StageCodes, stageNamed } from "./scoring";
import { readText } from "./text";
import { readXml } from "./xml";

const CALLER = "readHypnogram";
const DAY = 86_400;

export interface ReadHypnogramOptions extends ReadModelOptions {
  /** The recording that was scored. Times then count from its first sample. Default: they count from the file's own start. */
  recording?: FileInput | Raw | Recording;
  /** Each epoch's length in seconds. Default: what the file states or its times show, or else 30. */
  epochDur?: number;
  /**
   * What the file's numbers or words mean, such as `{ 0: "W", 5: "R" }`. For W, N1, N2, N3 and R, "rk" has 0, 1, 2, 3 or 4, and 5;
   * "yasa" has 0 to 4; and "dreams" has 5, 3, 2, 1 or 0, and 4. Default: none, so that text of bare numbers is refused.
   */
  codes?: keyof typeof NAMED_CODES | StageCodes;
}

const isRaw = (value: unknown): value is Raw =>
  typeof (value as Raw)?.duration === "number" && !!(value as Raw).info;
const hasSamples = (value: unknown): boolean =>
  (value as Recording)?.shape?.length === 2 && (value as Recording).sfreq > 0;

const schema = z.strictObject({
  recording: z.optional(
    z.custom<FileInput | Raw | Recording>(
      (value) => isFileInput(value) || isRaw(value) || hasSamples(value),
      "a file, an open recording or samples",
    ),
  ),
  epochDur: z.optional(positive),
  codes: z.optional(
    z.union(
      [oneOf("rk", "yasa", "dreams"), z.record(text, sleepStage)],
      '"rk", "yasa", "dreams", or an object that gives "W", "N1", "N2", "N3", "R" or "?" for each code',
    ),
  ),
  ...readModelShape,
});

async function readEdf(
  file: FileBytes,
  { limits, signal }: ScanContext,
  codes: Map<string, SleepStage> | undefined,
  warnings: Warning[],
): Promise<Scoring> {
  const raw = await openRaw(file.data as FileInput, { limits, signal });
  const { annotations, info } = raw;
  warnings.push(...raw.warnings.filter(({ code }) => /^ANNOTATIONS_|TRUNCATED|INVALID_DATE/.test(code)));
  raw.close();
  // Where stages are called so, a bare "R" or "Movement" is some other event.
  const areCalled = annotations.some(
    ({ description }) => /stage/i.test(description) && stageNamed(description),
  );
  const spans = annotations.flatMap(({ onset, duration, description }) => {
    const isCandidate = !areCalled || /stage|^movement.time$/i.test(description);
    const stage = codes?.get(codeOf(description)) ?? (isCandidate ? stageNamed(description) : undefined);
    if (!stage && /^sleep.stage/i.test(description))
      throw file.error(`${show(description)} is no sleep stage that is known. Add it to codes.`);
    return stage ? [{ stage, onset, duration }] : [];
  });
  return { spans, start: info.measDate ?? undefined };
}

interface Extent {
  start: Date | null;
  duration: number;
}

async function extentOf(
  recording: FileInput | Raw | Recording,
  { limits, signal }: ReadModelOptions,
): Promise<Extent> {
  if (isRaw(recording)) return { start: recording.info.measDate, duration: recording.duration };
  if (!isFileInput(recording)) {
    const { shape, sfreq, layout } = recording as Recording;
    return { start: null, duration: shape[layout === "interleaved" ? 0 : 1] / sfreq };
  }
  const raw = await openRaw(recording, { limits, signal, annotations: false });
  raw.close();
  return { start: raw.info.measDate, duration: raw.duration };
}

/** The hypnogram's onset in the recording. Anonymising changes dates, and mostly keeps the time of day. */
function alignedOnset(
  { stages, epochDur, onset }: Required<HypnogramInput>,
  start: Scoring["start"],
  recording: Extent,
  warnings: Warning[],
): number {
  if (start === undefined) return onset;
  const warn = (message: string): number => warnings.push({ code: "HYPNOGRAM_START_ASSUMED", message });
  if (!recording.start) {
    warn(
      "The recording has no start time, so the hypnogram is taken to start with it. Pass its file, if that has one.",
    );
    return onset;
  }
  const overlaps = (shift: number): boolean =>
    onset + shift < recording.duration && onset + shift + stages.length * epochDur > 0;
  const isDated = typeof start !== "number";
  const apart = ((isDated ? start.getTime() : 1000 * start) - recording.start.getTime()) / 1000;
  if (isDated && overlaps(apart)) return onset + apart;
  const shift = apart - DAY * Math.round(apart / DAY);
  if (!overlaps(shift))
    throw invalid(
      `${CALLER}: by their start times, the hypnogram lies outside the recording of ${recording.start.toISOString()}. ` +
        "Check that they belong together. If they start together, leave recording out.",
    );
  if (isDated || shift !== 0)
    warn(
      `The hypnogram's date is not the recording's. By the time of day alone, it starts ${shift} s after the recording.`,
    );
  return onset + shift;
}

/** A list of stages has no times of its own, so one that is too short may have another epoch length. */
function lengthWarnings(
  { stages, epochDur, onset }: Required<HypnogramInput>,
  isList: boolean,
  { duration }: Extent,
): Warning[] {
  const scoredEnd = onset + (stages.findLastIndex((stage) => stage !== "?") + 1) * epochDur;
  const end = onset + stages.length * epochDur;
  if (scoredEnd <= duration + epochDur && !(isList && end < duration - 2 * epochDur)) return [];
  const message =
    `The hypnogram's ${stages.length} epochs of ${epochDur} s end at ${end} s, and the recording at ${duration} s. ` +
    "Check that they belong together, and epochDur.";
  return [{ code: "HYPNOGRAM_LENGTH", message }];
}

/** Reads sleep stages from EDF+ annotations, NSRR or Profusion XML, or text. Stages 3 and 4 both become N3. */
export async function readHypnogram(input: FileInput, options?: ReadHypnogramOptions): Promise<Hypnogram> {
  const { recording, epochDur, codes: named, ...call } = parseOptions(CALLER, schema, options);
  const table: StageCodes | undefined = typeof named === "string" ? NAMED_CODES[named] : named;
  const codes = table && new Map(Object.entries(table).map(([code, stage]) => [codeOf(code), stage]));
  const warnings: Warning[] = [];
  const reading = withFile(CALLER, input, call, async (file, context) => {
    const head = file.peek(0, Math.min(file.size, 256));
    const read =
      isEdf(head) || isBdf(head) ? readEdf : /^\ufeff?\s*</.test(head.toString()) ? readXml : readText;
    const scoring = await read(file, context, codes, warnings);
    if ("spans" in scoring && scoring.spans.length === 0)
      throw file.error(
        'it has no sleep stages, such as "Sleep stage W". If they have other names, pass codes.',
      );
    return scoring;
  });
  const [scoring, extent] = await Promise.all([
    reading,
    recording === undefined ? undefined : extentOf(recording, call),
  ]);
  const isList = "stages" in scoring;
  if (isList && epochDur && scoring.epochDur && epochDur !== scoring.epochDur)
    throw invalid(
      `${CALLER}: epochDur is ${epochDur}, but the file states ${scoring.epochDur} s. Leave it out.`,
    );
  const length = epochDur ?? scoring.epochDur;
  const night = isList
    ? { stages: scoring.stages, epochDur: length ?? 30, onset: 0 }
    : onGrid(scoring.spans, length, warnings);
  if (extent) {
    night.onset = alignedOnset(night, scoring.start, extent, warnings);
    warnings.push(...lengthWarnings(night, isList, extent));
  }
  return hypnogramOf(night, warnings);
}
