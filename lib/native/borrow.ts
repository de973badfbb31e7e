import { checkLimit } from "../model/limits";
import { allocateUnset } from "../model/samples";
import type { Dtype, Samples } from "../model/types";
import { BufferPool } from "./buffer-pool";

/** Gives uninitialised working memory. */
export type Borrow = typeof allocateUnset;

/** Runs `work` with memory that later calls take over, so none of it may be used afterwards or be part of a result. */
export async function borrowing<Result>(work: (borrow: Borrow) => Promise<Result>): Promise<Result> {
  const pool = new BufferPool();
  const borrow = (dtype: Dtype, length: number): Samples => {
    const Type = dtype === "float32" ? Float32Array : Float64Array;
    const bytes = length * Type.BYTES_PER_ELEMENT;
    checkLimit("maxBytes", bytes, "The working memory in bytes");
    const allocate = (): ArrayBuffer => allocateUnset(dtype, length).buffer as ArrayBuffer;
    return new Type(pool.take(bytes) ?? pool.takeLarge(bytes, allocate), 0, length);
  };
  try {
    return await work(borrow as Borrow);
  } finally {
    pool.end();
  }
}
