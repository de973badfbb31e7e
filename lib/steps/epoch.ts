import * as z from "zod/mini";
import { mostRejectedWarnings } from "../engine/batches";
import type { Context, Header, Plan } from "../engine/contract";
import { defineStep } from "../engine/define";
import type { Cutting, Step } from "../engine/signatures";
import { nominalRate } from "../engine/steps";
import { channelFields } from "../model/channel-fields";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { checkLimit } from "../model/limits";
import { type CallOptions, callShape, flag, nonNegative, positive, tied } from "../model/options";
import { allocate } from "../model/samples";
import { segmentsOf, timeOf } from "../model/segments";
import type { Epochs, Own, Warning } from "../model/types";
import { badAnnotationFinder, carriedAnnotations, isGap } from "./events/rejection";

export const epochShape = {
  duration: z._default(positive, 1),
  overlap: z._default(nonNegative, 0),
};
export interface EpochOptions extends CallOptions {
  /** Each window's length in seconds. Default: 1. */
  duration?: number;
  /** Seconds that consecutive windows share. Default: 0. */
  overlap?: number;
  /** Drops a window that an annotation beginning with "bad" overlaps. The others stay where they are. Default: false. */
  rejectByAnnotation?: boolean;
}

export const epochSchema = tied<EpochOptions>()(
  z.strictObject({ ...epochShape, rejectByAnnotation: z.optional(flag), ...callShape }),
);

/** floor(seconds × sfreq), where a product such as 0.29 × 100 counts as the whole number that it stands for. */
function wholeSamples(seconds: number, sfreq: number): number {
  return Math.floor(seconds * sfreq * (1 + 4 * Number.EPSILON));
}

export function windowLength(option: string, seconds: number, sfreq: number): number {
  const length = wholeSamples(seconds, sfreq);
  if (length < 1)
    throw invalid(`${option} must hold at least one sample, ${1 / sfreq} s at ${sfreq} Hz; got ${seconds}.`);
  checkLimit("maxSamples", length, `${option} in samples`);
  return length;
}

/** A window's length, and the step from one to the next, in samples. */
export function epochGrid(
  caller: string,
  { duration, overlap }: { duration: number; overlap: number },
  sfreq: number,
): { window: number; hop: number } {
  const window = windowLength(`${caller}: duration`, duration, sfreq);
  const hop = window - Math.round(overlap * sfreq);
  if (hop >= 1) return { window, hop };
  throw invalid(
    `${caller}: overlap must be at least a sample less than the duration, ${duration} s; got ${overlap}.`,
  );
}

export function noEpochWarnings(epochs: number, seconds: number): Warning[] {
  if (epochs > 0) return [];
  return [
    { code: "NO_EPOCHS", message: `No stretch of the recording is as long as one epoch, ${seconds} s.` },
  ];
}

function planEpochs(header: Header, options: z.output<typeof epochSchema>, context: Context): Plan {
  const { shape, sfreq } = header;
  const { limits, mode } = context;
  const rate = nominalRate(sfreq, context);
  const { window, hop } = epochGrid("epoch", options, rate);
  // One window's worth tells all about a stream's epochs.
  const segments = mode === "stream" ? [{ start: 0, length: window }] : segmentsOf(header);
  const counts = segments.map(({ length }) => Math.max(Math.floor((length - window) / hop) + 1, 0));
  const total = counts.reduce((sum, count) => sum + count, 0);
  const all = allocate("float64", total, limits);
  let at = 0;
  segments.forEach(({ start }, i) => {
    for (let k = 0; k < counts[i]; k++) all[at++] = start + k * hop;
  });
  const marks = header.annotations.filter((annotation) => !isGap(annotation));
  const findBad = options.rejectByAnnotation && badAnnotationFinder(marks);
  const starts = findBad
    ? all.filter((start) => findBad(start / sfreq, (start + window) / sfreq) === undefined)
    : all;
  const dropped = total - starts.length;
  const message = `${dropped} of ${total} windows lie under BAD annotations, and were left out.`;
  const lost = findBad && 2 * dropped > total && mode !== "stream";
  const reasons = lost
    ? Array.from(all, (start) => [findBad(start / sfreq, (start + window) / sfreq) ?? []].flat())
    : [];
  return {
    header: {
      shape: [starts.length, shape[0], window],
      sfreq: rate,
      ...channelFields(header),
      onsets: starts.map((start) => timeOf(header, start)),
      tmin: 0,
      // No window lies on a gap.
      ...carriedAnnotations(marks),
      warnings: [
        ...header.warnings,
        ...noEpochWarnings(total, options.duration),
        ...(dropped > 0 ? [{ code: dropped < total ? "BAD_WINDOWS_DROPPED" : "NO_EPOCHS", message }] : []),
        ...mostRejectedWarnings(reasons),
      ],
    },
    operators: [
      {
        kind: "cut",
        channels: range(shape[0]),
        starts,
        window,
        tiled: hop === window && dropped === 0 ? segments : undefined,
        live: { hop, rejectsBad: options.rejectByAnnotation },
      },
    ],
  };
}

/** Cuts windows of a fixed length from each segment between gaps, and drops what is left over. */
export const epoch: Step<EpochOptions, Epochs<Own>, Cutting<[options?: EpochOptions]>> = defineStep({
  name: "epoch",
  takes: ["recording"],
  gives: "epochs",
  options: epochSchema,
  check({ duration, overlap }, sfreq): void {
    if (overlap >= duration)
      throw invalid(`overlap must be less than the duration, ${duration} s; got ${overlap}.`);
    if (sfreq) windowLength("duration", duration, sfreq);
  },
  open: planEpochs,
});
