// The option `out`: an array of the caller's that takes a result.

import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { dtypeOf, isSamples } from "../../model/samples";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Dtype, Samples } from "../../model/types";

const SLICE = 2 ** 19;

export const outArray = z.optional(z.custom<Samples>(isSamples, "a Float32Array or a Float64Array"));

function overlap(a: ArrayBufferView, b: ArrayBufferView): boolean {
  const end = Math.min(a.byteOffset + a.byteLength, b.byteOffset + b.byteLength);
  return a.buffer === b.buffer && Math.max(a.byteOffset, b.byteOffset) < end;
}

/** The start of `out`, for a result of that type and shape. `inputs` is the memory that the call reads. */
export function fitOut(
  caller: string,
  out: Samples,
  dtype: Dtype,
  shape: readonly number[],
  inputs: readonly ArrayBufferView[],
): Samples {
  if (dtypeOf(out) !== dtype) {
    const expected = dtype === "float32" ? "Float32Array" : "Float64Array";
    throw invalid(
      `${caller}: out must be a ${expected}, as the result is; got a ${out[Symbol.toStringTag]}.`,
    );
  }
  const length = shape.reduce((size, axis) => size * axis, 1);
  if (out.length < length) {
    throw invalid(
      `${caller}: out must hold at least ${count(length)} values, for the shape [${shape.join(", ")}]; ` +
        `it holds ${count(out.length)}.`,
    );
  }
  const part = out.length === length ? out : out.subarray(0, length);
  if (inputs.some((input) => overlap(part, input)))
    throw invalid(`${caller}: out shares memory with the input. Pass an array of its own.`);
  return part;
}

/** Fills `out` with `data`, or with zeros, without holding the event loop. */
export async function fillOut(out: Samples, data: Samples | undefined, signal?: AbortSignal): Promise<void> {
  const { length } = out;
  for (let at = 0; at < length; at += SLICE) {
    if (data) out.set(data.subarray(at, at + SLICE), at);
    else out.fill(0, at, at + SLICE);
    await yieldToEventLoop(signal);
    if (out.length < length) throw invalid("The buffer of out was transferred while it was being filled.");
  }
}
