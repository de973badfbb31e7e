// What both pipelines share: the target rate, and the windows that each segment yields.

import * as z from "zod/mini";
import { callShape, oneOf, positive } from "../core/options";
import type { Segment, Stage } from "../core/rows";
import { allocate } from "../core/samples";
import { resampledLength, resampleMethod, resampleStages } from "../steps/design/resampling";
import { windowLength } from "../steps/epoch";
import type { Picked } from "./input";

export const windowShape = {
  targetSfreq: z._default(positive, 256),
  /** Seconds. */
  epochDur: z._default(positive, 5),
  resampleMethod,
  /** What to do about NaN and infinity: refuse them, or bridge them with straight lines. */
  nonFinite: z._default(oneOf("error", "interpolate"), "error"),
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

/** Plans each segment as the stages `before`, resampling, and the stages `after`, cut into windows. */
export function planWindows(
  { sfreq, segments }: Pick<Picked, "sfreq" | "segments">,
  { targetSfreq, epochDur, resampleMethod: method }: WindowOptions,
  stages: { before?: (length: number) => Stage[]; after?: Stage[]; likeStream?: boolean },
): WindowPlan {
  const window = windowLength("epochDur", epochDur, targetSfreq);
  const ratio = Math.abs(targetSfreq - sfreq) <= SAME_RATE ? 1 : targetSfreq / sfreq;
  const lengths = segments.map(({ length }) => resampledLength(length, ratio));
  const onsets = allocate(
    "float64",
    lengths.reduce((sum, length) => sum + Math.floor(length / window), 0),
  );
  const design = {
    method,
    npad: "auto",
    pad: "auto",
    exactRatio: method === "polyphase" && !!stages.likeStream,
  } as const;
  let epochs = 0;
  const planned = segments.map(({ start, length }, i) => {
    const resampling = ratio === 1 ? [] : resampleStages(length, ratio, design);
    const outStart = epochs;
    for (let at = 0; at + window <= lengths[i]; at += window)
      onsets[epochs++] = start / sfreq + at / targetSfreq;
    return {
      start,
      length,
      outStart,
      stages: [...(stages.before?.(length) ?? []), ...resampling, ...(stages.after ?? [])],
    };
  });
  return { window, segments: planned, lengths, onsets };
}
