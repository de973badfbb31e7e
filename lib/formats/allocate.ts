import { checkLimit, type Limits } from "../core/limits";
import { count } from "../core/text";
import type { ByteSource } from "./source";

/** A typed array of any kind for a part of `file`, within `maxBytes`. */
export function allocateArray<T>(
  file: ByteSource,
  Type: { new (length: number): T; BYTES_PER_ELEMENT: number },
  length: number,
  limits: Limits,
): T {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  checkLimit("maxBytes", bytes, `${file.name}: the size in memory`, limits);
  try {
    return new Type(length);
  } catch {
    throw file.error(`could not allocate ${count(bytes)} bytes.`, "EXG_LIMIT");
  }
}
