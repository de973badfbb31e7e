// What the two kinds of MAT file have in common.

import type { ExgError, ExgErrorCode } from "../../model/errors";
import type { Limits } from "../../model/limits";
import type { ByteSource, Encoding } from "../../native/decode";

/** Labels, event types and file names are short; a longer text is damage. */
export const LONGEST_TEXT = 2 ** 16;

export interface MatContext {
  /** What messages call the file. */
  name: string;
  limits: Limits;
  signal?: AbortSignal;
  error(message: string, code?: ExgErrorCode): ExgError;
}

/** Where a matrix's numbers lie, column after column, in a form that native code decodes. */
export interface Stored {
  source: ByteSource;
  byteOffset: number;
  encoding: Encoding;
}

/** A field and its value. `undefined` stands for work done on unwanted ones, so that the caller can pause. */
export type Member = readonly [name: string, value: MatArray] | undefined;

export interface Numeric {
  kind: "numeric";
  dims: number[];
  length: number;
  /** Whether it is stored as floating point, whatever its class in MATLAB. */
  isFloat: boolean;
  at(index: number): number;
  stored(): Promise<Stored>;
}

export interface Struct {
  kind: "struct";
  length: number;
  /** The wanted fields of the first element, then those of the second, and so on. */
  members(wanted: readonly string[]): Iterable<Member>;
}

/** A MATLAB value, whose content is read only when asked for. */
export type MatArray =
  | Numeric
  | Struct
  | { kind: "text"; text(): string }
  | { kind: "cell"; length: number; items(): Iterable<MatArray> }
  | { kind: "empty" | "other" };

export function product(dims: readonly number[]): number {
  return dims.includes(0) ? 0 : dims.reduce((total, size) => total * size, 1);
}
