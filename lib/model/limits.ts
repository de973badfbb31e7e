import * as z from "zod/mini";
import { ExgError } from "./errors";
import { positiveInt, tied } from "./options";
import { count } from "./text";

const MIB = 2 ** 20;
/** Smaller files count as this large, so that a short recording may still be padded, paused or flat. */
const SMALL_FILE_BYTES = MIB / 4;
const limit = z.optional(positiveInt);

/** The most that a file or a call may ask for. Past a limit, the call fails with EXG_LIMIT. */
export interface Limits {
  /** Channels in a file. Default: 16,384. */
  maxChannels: number;
  /** Samples in one channel. Default: 2³². */
  maxSamples: number;
  /** Bytes of a file's header or other metadata. An annotation counts as 64. Default: 64 MiB. */
  maxHeaderBytes: number;
  /** Depth of nested blocks or structures in a file. Default: 64. */
  maxNesting: number;
  /** Bytes that a compressed file may expand to. Default: 2 GiB. */
  maxDecompressedBytes: number;
  /**
   * How many times its own size a file may take in memory: decompressed, read with its gaps and slower channels
   * filled in, or upsampled. Samples in memory count as a file, and anything under 256 KiB as that large. Default:
   * 256.
   */
  maxExpansion: number;
  /** Taps of a filter. Default: 2²². */
  maxFilterLength: number;
  /** Bytes of any one result or working buffer. Default: 8 GiB. */
  maxBytes: number;
}

export const limitsSchema = tied<Partial<Limits>>()(
  z.strictObject({
    maxChannels: limit,
    maxSamples: limit,
    maxHeaderBytes: limit,
    maxNesting: limit,
    maxDecompressedBytes: limit,
    maxExpansion: limit,
    maxFilterLength: limit,
    maxBytes: limit,
  }),
);

let defaults: Limits = {
  maxChannels: 16_384,
  maxSamples: 2 ** 32,
  maxHeaderBytes: 64 * MIB,
  maxNesting: 64,
  maxDecompressedBytes: 2048 * MIB,
  maxExpansion: 256,
  maxFilterLength: 2 ** 22,
  maxBytes: 8192 * MIB,
};

/** The process's limits, or those in `base`, with a call's own on top. */
export function resolveLimits(overrides?: Partial<Limits>, base: Limits = defaults): Limits {
  if (!overrides) return base;
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  return { ...base, ...Object.fromEntries(given) };
}

export function setDefaultLimits(overrides: Partial<Limits>): void {
  defaults = resolveLimits(overrides);
}

/** Throws EXG_LIMIT if `value` is past the limit. `what` names the quantity: "night.edf: the channel count". */
export function checkLimit(name: keyof Limits, value: number, what: string, limits: Limits = defaults): void {
  if (value <= limits[name]) return;
  throw new ExgError(
    "EXG_LIMIT",
    `${what} is ${count(value)}, above the limit of ${count(limits[name])}. Raise limits.${name} if that is intended.`,
  );
}

/** The most bytes that may be made of `fileBytes` on disk. */
export function mostExpanded(fileBytes: number, limits: Limits): number {
  return limits.maxExpansion * Math.max(fileBytes, SMALL_FILE_BYTES);
}

/** Throws EXG_LIMIT if `bytes` are out of proportion to the file: a few digits can claim any gap, rate or shape. */
export function checkExpansion(
  bytes: number,
  fileBytes: number,
  what: string,
  limits: Limits,
  remedy: string = "",
): void {
  if (bytes <= mostExpanded(fileBytes, limits)) return;
  throw new ExgError(
    "EXG_LIMIT",
    `${what} would take ${count(bytes)} bytes, over ${count(limits.maxExpansion)} times the ${count(fileBytes)} ` +
      `that are stored. ${remedy}${remedy && " "}Raise limits.maxExpansion if that is intended.`,
  );
}

/** Checks `bytes` that come out of a compressed file against both limits. */
export function checkDecompressed(bytes: number, fileBytes: number, name: string, limits: Limits): void {
  checkLimit("maxDecompressedBytes", bytes, `${name}: the decompressed size so far`, limits);
  checkExpansion(bytes, fileBytes, `${name}: the content so far`, limits);
}
