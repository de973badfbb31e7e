// Plain data: primitives, typed arrays, and arrays and records of those. These are far quicker than
// `structuredClone` and `isDeepStrictEqual`, which also know of maps, dates and cycles.

import { isPlainObject } from "./realms";

type Fields = Record<string, unknown>;

const DEEPEST = 12;

/** A copy that shares nothing with `value`. */
export function copyPlain<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyPlain) as T;
  if (ArrayBuffer.isView(value)) return new (value.constructor as new (from: T) => T)(value);
  const copy = { ...value } as Fields;
  for (const key in copy) if (typeof copy[key] === "object") copy[key] = copyPlain(copy[key]);
  return copy as T;
}

function isSameList(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!Object.is(a[i], b[i]) && !isSamePlain(a[i], b[i])) return false;
  return true;
}

/** As `Object.is`, at any depth. */
export function isSamePlain(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return Object.is(a, b);
  if (Array.isArray(a) || Array.isArray(b)) return Array.isArray(a) && Array.isArray(b) && isSameList(a, b);
  if (a.constructor !== b.constructor) return false;
  if (ArrayBuffer.isView(a)) return isSameList(a as Uint8Array, b as Uint8Array);
  const keys = Object.keys(a);
  return isSameList(keys, Object.keys(b)) && isSameList(Object.values(a), Object.values(b));
}

/** About the bytes that `value` takes, or infinity if it is not plain data. The count stops soon after `most`. */
export function plainBytes(value: unknown, most: number, depth: number = 0): number {
  if (typeof value === "string") return 16 + value.length;
  if (typeof value !== "object" || value === null) return 8;
  if (ArrayBuffer.isView(value)) return 200 + value.byteLength;
  if (depth > DEEPEST || !(Array.isArray(value) || isPlainObject(value))) return Number.POSITIVE_INFINITY;
  let bytes = 32;
  for (const item of Array.isArray(value) ? value : Object.values(value)) {
    bytes += plainBytes(item, most - bytes, depth + 1);
    if (bytes > most) break;
  }
  return bytes;
}
