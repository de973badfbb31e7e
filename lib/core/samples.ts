import { types } from "node:util";
import { ExgError } from "./errors";
import { checkLimit, type Limits } from "./limits";
import { count } from "./text";
import type { Dtype, Samples } from "./types";

// By tag, not instanceof: arrays from another realm (vm, Jest) are welcome.
export function isSamples(value: unknown): value is Samples {
  return types.isFloat32Array(value) || types.isFloat64Array(value);
}

export function dtypeOf(data: Samples): Dtype {
  return data.BYTES_PER_ELEMENT === 4 ? "float32" : "float64";
}

/** Zeroed samples that JavaScript owns, so they can be transferred, and Electron accepts them. */
export function allocate(dtype: "float32", length: number, limits?: Limits): Float32Array;
export function allocate(dtype: "float64", length: number, limits?: Limits): Float64Array;
export function allocate(dtype: Dtype, length: number, limits?: Limits): Samples;
export function allocate(dtype: Dtype, length: number, limits?: Limits): Samples {
  const Type = dtype === "float32" ? Float32Array : Float64Array;
  const bytes = length * Type.BYTES_PER_ELEMENT;
  checkLimit("maxBytes", bytes, "The size of the result in bytes", limits);
  try {
    return new Type(length);
  } catch (cause) {
    const message = `Could not allocate ${count(bytes)} bytes. Work on fewer channels or a shorter stretch.`;
    throw new ExgError("EXG_LIMIT", message, { cause });
  }
}

export function allocateLike<Data extends Samples>(data: Data, length: number = data.length): Data {
  return allocate(dtypeOf(data), length) as Data;
}
