import { checkLimit, type Limits } from "../../model/limits";
import { count } from "../../model/text";
import type { FileBytes } from "./file-bytes";

/** A typed array of any kind for a part of `file`, within `maxBytes`. */
export function allocateArray<T>(
  file: FileBytes,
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
