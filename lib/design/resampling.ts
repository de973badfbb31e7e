import * as z from "zod/mini";
import { invalid } from "../model/errors";
import { checkLimit, type Limits } from "../model/limits";
import { roundHalfEven, simplestFraction } from "../model/numbers";
import { autoOr, flag, index, oneOf } from "../model/options";
import type { Stage } from "../native/rows";
import type { Reach } from "../native/unreliable";

export const resampleMethod = z._default(oneOf("fft", "polyphase"), "fft");

export const resampleShape = {
  method: resampleMethod,
  npad: autoOr(index, "a whole number, 0 or more"),
  pad: z._default(oneOf("auto", "reflect_limited", "reflect", "edge", "constant"), "auto"),
  exactRatio: z._default(flag, false),
};
export type ResampleDesign = z.output<z.ZodMiniObject<typeof resampleShape>>;

/** MNE leaves a recording alone when the rates agree this closely. */
export function isSameRate(from: number, to: number): boolean {
  return Math.abs(to - from) <= 1e-6 * from;
}

export function resampledLength(length: number, ratio: number): number {
  return Math.max(roundHalfEven(ratio * length), 1);
}

/** What upsampling is charged: its result or, if more, an FFT's 32 bytes or so for each sample of a channel. */
export function upsamplingBytes(resultBytes: number, length: number): number {
  return Math.max(resultBytes, 32 * length);
}

/** MNE's padding before and after: to a power of two, with at least an eighth of the length or 100 samples each. */
export function defaultPadding(length: number): [number, number] {
  const least = length + 2 * Math.min(Math.floor(length / 8), 100);
  let padded = 1;
  while (padded < least) padded *= 2;
  return [Math.floor((padded - length) / 2), Math.ceil((padded - length) / 2)];
}

function fftStage(length: number, ratio: number, { npad, pad }: ResampleDesign, limits?: Limits): Stage {
  const [before, after] = npad === "auto" ? defaultPadding(length) : [npad, npad];
  const paddedLength = before + length + after;
  const resampled = resampledLength(paddedLength, ratio);
  checkLimit(
    "maxBytes",
    8 * Math.max(paddedLength, resampled),
    "The resampler's working memory in bytes",
    limits,
  );
  if (pad === "reflect" && after >= length) {
    throw invalid(`pad "reflect" needs npad below the length, ${length}; got ${after}. Pass a smaller npad.`);
  }
  return {
    kind: "fft",
    pad: pad === "auto" || pad === "reflect" ? "reflect_limited" : pad,
    padBefore: before,
    paddedLength,
    resampledLength: resampled,
    skip: roundHalfEven(ratio * before),
    outputLength: resampledLength(length, ratio),
  };
}

/** The factors of a polyphase filter, in lowest terms. It has ten taps each side for each output or input. */
export function polyphaseFactors(to: number, from: number): { up: number; down: number } {
  checkLimit(
    "maxFilterLength",
    Math.ceil(20 * Math.max(from / to, 1)),
    "The resampling filter's length in taps",
  );
  const [up, down] = simplestFraction(to, from);
  return { up, down };
}

function polyphaseStages(length: number, ratio: number, { pad, exactRatio }: ResampleDesign): Stage[] {
  if (pad === "reflect_limited") throw invalid('pad "reflect_limited" is for method "fft". Pass "reflect".');
  const outputLength = resampledLength(length, ratio);
  const { up, down } = exactRatio ? polyphaseFactors(ratio, 1) : polyphaseFactors(outputLength, length);
  return up === down
    ? []
    : [
        {
          kind: "polyphase",
          pad: pad === "auto" || pad === "reflect" ? "mirror" : pad,
          up,
          down,
          outputLength,
        },
      ];
}

/** The stages that resample `length` samples by `ratio`, the new rate over the old. */
export function resampleStages(
  length: number,
  ratio: number,
  design: ResampleDesign,
  limits?: Limits,
): Stage[] {
  if (design.method === "polyphase") return polyphaseStages(length, ratio, design);
  if (design.exactRatio) throw invalid('exactRatio is for method "polyphase".');
  return [fftStage(length, ratio, design, limits)];
}

/** The input samples that the filter looks ahead. */
export function polyphaseLatency(up: number, down: number): number {
  return Math.floor((10 * Math.max(up, down)) / up) + 1;
}

export function polyphaseReach(up: number, down: number): Reach {
  const half = (10 * Math.max(up, down)) / up;
  return { before: half, after: half, step: down / up };
}
