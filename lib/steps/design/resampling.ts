import * as z from "zod/mini";
import { checkLimit } from "../../core/limits";
import { roundHalfEven } from "../../core/numbers";
import { autoOr, index, oneOf } from "../../core/options";
import type { Stage } from "../../core/rows";

export const resampleMethod = z._default(oneOf("fft"), "fft");

export const resampleShape = {
  method: resampleMethod,
  /** Samples of padding at each end. "auto" pads to a power of two, which is much the fastest. */
  npad: autoOr(index, "a whole number, 0 or more"),
  pad: autoOr(oneOf("reflect_limited", "edge", "constant"), 'one of "reflect_limited", "edge", "constant"'),
};
export type ResampleDesign = z.output<z.ZodMiniObject<typeof resampleShape>>;

export function resampledLength(length: number, ratio: number): number {
  return Math.max(roundHalfEven(ratio * length), 1);
}

/** MNE's padding before and after: to a power of two, with at least an eighth of the length or 100 samples each. */
export function defaultPadding(length: number): [number, number] {
  const least = length + 2 * Math.min(Math.floor(length / 8), 100);
  let padded = 1;
  while (padded < least) padded *= 2;
  return [Math.floor((padded - length) / 2), Math.ceil((padded - length) / 2)];
}

/** The stage that resamples `length` samples by `ratio`, the new rate over the old. */
export function resampleStage(length: number, ratio: number, { npad, pad }: ResampleDesign): Stage {
  const [before, after] = npad === "auto" ? defaultPadding(length) : [npad, npad];
  const paddedLength = before + length + after;
  const resampled = resampledLength(paddedLength, ratio);
  checkLimit("maxBytes", 8 * Math.max(paddedLength, resampled), "The resampler's working memory in bytes");
  return {
    kind: "fft",
    pad: pad === "auto" ? "reflect_limited" : pad,
    padBefore: before,
    paddedLength,
    resampledLength: resampled,
    skip: roundHalfEven(ratio * before),
    outputLength: resampledLength(length, ratio),
  };
}
