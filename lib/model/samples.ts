import { constants } from "node:buffer";
import { types } from "node:util";
import { ExgError } from "./errors";
import { checkLimit, type Limits } from "./limits";
import { count } from "./text";
import type { Dtype, Samples } from "./types";

const allocated = new WeakSet<ArrayBufferLike>();
let tracksFresh = true;

/** For a host on which nothing asks `isFresh`. The entries of a weak set slow every collection of garbage. */
export function stopTrackingFresh(): void {
  tracksFresh = false;
}

/** Whether `buffer` is a fresh result: one of ours that has not come back as an argument. */
export function isFresh(buffer: ArrayBufferLike): boolean {
  return allocated.has(buffer);
}

/** Checks an argument, which from then on is no fresh result: its caller holds it, and could transfer it. */
export function isSamples(value: unknown): value is Samples {
  // By tag, not instanceof: arrays from another realm (vm, Jest) are welcome.
  if (!types.isFloat32Array(value) && !types.isFloat64Array(value)) return false;
  if (tracksFresh) allocated.delete(value.buffer);
  return true;
}

export function dtypeOf(data: Samples): Dtype {
  return data.BYTES_PER_ELEMENT === 4 ? "float32" : "float64";
}

type SamplesOf<Type extends Dtype> = Type extends "float32" ? Float32Array : Float64Array;

/** Below this size, zeroing is quicker than avoiding it. */
const SMALL_BYTES = 256;

function create(dtype: Dtype, length: number, limits: Limits | undefined, isZeroed: boolean): Samples {
  const Type = dtype === "float32" ? Float32Array : Float64Array;
  const bytes = length * Type.BYTES_PER_ELEMENT;
  checkLimit("maxBytes", bytes, "The size of the result in bytes", limits);
  try {
    // A Buffer can't be as long as a typed array of wider elements.
    const isPlain = isZeroed || bytes < SMALL_BYTES || bytes > constants.MAX_LENGTH;
    const data = isPlain ? new Type(length) : new Type(Buffer.allocUnsafeSlow(bytes).buffer);
    if (tracksFresh && length > 0) allocated.add(data.buffer);
    return data;
  } catch (cause) {
    const message = `Could not allocate ${count(bytes)} bytes. Work on fewer channels or a shorter stretch.`;
    throw new ExgError("EXG_LIMIT", message, { cause });
  }
}

/** Zeroed samples that JavaScript owns, so they can be transferred, and Electron accepts them. */
export function allocate<Type extends Dtype>(dtype: Type, length: number, limits?: Limits): SamplesOf<Type> {
  return create(dtype, length, limits, true) as SamplesOf<Type>;
}

/** As `allocate`, but not zeroed. The caller must write every sample, or throw. */
export function allocateUnset<Type extends Dtype>(
  dtype: Type,
  length: number,
  limits?: Limits,
): SamplesOf<Type> {
  return create(dtype, length, limits, false) as SamplesOf<Type>;
}

export function allocateLike<Data extends Samples>(data: Data, length: number = data.length): Data {
  return allocate(dtypeOf(data), length) as Data;
}

export function allocateUnsetLike<Data extends Samples>(data: Data, length: number = data.length): Data {
  return allocateUnset(dtypeOf(data), length) as Data;
}

/** A result that is allocated when it is first asked for, so a call that fails before its job allocates none. */
export type Late<Data extends Samples = Samples> = () => Data;

export function late<Data extends Samples>(allocateNow: () => Data): Late<Data> {
  let data: Data | undefined;
  return () => (data ??= allocateNow());
}
