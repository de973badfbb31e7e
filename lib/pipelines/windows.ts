// What both pipelines share: the target rate, and the windows that each segment yields.

import { types } from "node:util";
import * as z from "zod/mini";
import { checkExpansion, checkLimit, type Limits, limitsSchema } from "../core/limits";
import { type CallOptions, callShape, oneOf, positive } from "../core/options";
import type { Segment, Stage } from "../core/rows";
import { allocate } from "../core/samples";
import { companionFiles } from "../formats/open";
import type { FileContent } from "../formats/source";
import { resampledLength, resampleMethod, resampleStages, upsamplingBytes } from "../steps/design/resampling";
import { windowLength } from "../steps/epoch";
import type { Picked } from "./input";

/** The options that both presets take. */
export interface PresetOptions extends CallOptions {
  /** The epochs' sampling rate in Hz. Default: 256. */
  targetSfreq?: number;
  /** Each epoch's length in seconds. Default: 5. */
  epochDur?: number;
  /** How to resample, as in `resample`. Default: "fft". */
  resampleMethod?: "fft" | "polyphase";
  /** What to do about NaN and infinity: refuse them, or bridge them with straight lines. Default: "error". */
  nonFinite?: "error" | "interpolate";
  /** The other files of a recording that is passed as bytes, by name. Default: none. */
  files?: Record<string, FileContent>;
  /** A Float32Array to fill, which may be longer than needed; `data` is then a view of its start. Default: a new one. */
  out?: Float32Array;
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

export const windowShape = {
  targetSfreq: z._default(positive, 256),
  epochDur: z._default(positive, 5),
  resampleMethod,
  nonFinite: z._default(oneOf("error", "interpolate"), "error"),
  files: companionFiles,
  out: z.optional(z.custom<Float32Array>(types.isFloat32Array, "a Float32Array")),
  limits: z.optional(limitsSchema),
  ...callShape,
};
export type WindowOptions = z.output<z.ZodMiniObject<typeof windowShape>>;

/** Rates that agree within this many Hz need no resampling. */
export const SAME_RATE = 1e-3;

export interface WindowPlan {
  window: number;
  segments: Segment[];
  /** Each segment's length at the target rate. */
  lengths: number[];
  onsets: Float64Array;
}

/** What designing and applying a filter takes for each tap, about. */
const DESIGN_BYTES = 128;

type Planned = Pick<Picked, "sfreq" | "segments"> &
  Partial<Pick<Picked, "chNames" | "limits" | "storedBytes" | "sampleOf">>;

/** Refuses `bytes` of work that only a wrong rate would ask for. */
function checkRate({ sfreq, limits, storedBytes }: Planned, bytes: number, work: string): void {
  if (!limits || storedBytes === undefined) return;
  checkExpansion(bytes, storedBytes, `From ${sfreq} Hz, ${work}`, limits, "Check the rates.");
}

/** Checks a filter of `taps`, which pads each segment of each of `rows` by its length. */
export function checkFilter(picked: Picked, rows: number, taps: number): void {
  checkLimit("maxFilterLength", taps, "The filter's length in taps", picked.limits);
  checkRate(picked, taps * Math.max(8 * rows * picked.segments.length, DESIGN_BYTES), "the filters");
}

/** Plans each segment as the stages `before`, resampling, and the stages `after`, cut into windows. */
export function planWindows(
  picked: Planned,
  { targetSfreq, epochDur, resampleMethod: method }: WindowOptions,
  stages: { before?: (length: number) => Stage[]; after?: Stage[]; likeStream?: boolean },
): WindowPlan {
  const { sfreq, segments, limits, sampleOf } = picked;
  const window = windowLength("epochDur", epochDur, targetSfreq);
  const ratio = Math.abs(targetSfreq - sfreq) <= SAME_RATE ? 1 : targetSfreq / sfreq;
  const lengths = segments.map(({ length }) => resampledLength(length, ratio));
  const longest = lengths.reduce((most, length) => Math.max(most, length), 0);
  const total = lengths.reduce((sum, length) => sum + length, 0) * (picked.chNames?.length ?? 1);
  if (ratio > 1) checkRate(picked, upsamplingBytes(4 * total, longest), `resampling to ${targetSfreq} Hz`);
  const onsets = allocate(
    "float64",
    lengths.reduce((sum, length) => sum + Math.floor(length / window), 0),
    limits,
  );
  const design = {
    method,
    npad: "auto",
    pad: "auto",
    exactRatio: method === "polyphase" && !!stages.likeStream,
  } as const;
  let epochs = 0;
  const planned = segments.map(({ start, length }, i) => {
    const resampling = ratio === 1 ? [] : resampleStages(length, ratio, design, limits);
    const outStart = epochs;
    const first = sampleOf?.(start) ?? start;
    for (let at = 0; at + window <= lengths[i]; at += window)
      onsets[epochs++] = first / sfreq + at / targetSfreq;
    return {
      start,
      length,
      outStart,
      stages: [...(stages.before?.(length) ?? []), ...resampling, ...(stages.after ?? [])],
    };
  });
  return { window, segments: planned, lengths, onsets };
}
