import * as z from "zod/mini";
import { ExgError } from "./errors";
import { positiveInt } from "./options";
import { count } from "./text";

const MIB = 2 ** 20;
const limit = z.optional(positiveInt);

export const limitsSchema = z.strictObject({
  /** Channels in a file. */
  maxChannels: limit,
  /** Samples in one channel. */
  maxSamples: limit,
  /** Bytes of a file's header or other metadata. */
  maxHeaderBytes: limit,
  /** Depth of nested blocks or structures in a file. */
  maxNesting: limit,
  /** Bytes that a compressed file may expand to. */
  maxDecompressedBytes: limit,
  /** Taps of a filter. */
  maxFilterLength: limit,
  /** Bytes of any one result or working buffer. */
  maxBytes: limit,
});

export type Limits = Required<z.output<typeof limitsSchema>>;

let defaults: Limits = {
  maxChannels: 16_384,
  maxSamples: 2 ** 32,
  maxHeaderBytes: 64 * MIB,
  maxNesting: 64,
  maxDecompressedBytes: 2048 * MIB,
  maxFilterLength: 2 ** 22,
  maxBytes: 8192 * MIB,
};

/** The process's limits, with a call's own on top. */
export function resolveLimits(overrides?: Partial<Limits>): Limits {
  if (!overrides) return defaults;
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(given) };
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
