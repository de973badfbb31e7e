// Channel types, and the scaling that follows from them, for every format. See docs/channel-types.md.

import type { Warning } from "../../model/types";
import { isOtherQuantity, voltsPer } from "../shared/units";
import { givenTypes } from "./given";
import { guessedWarning, unscaledWarning } from "./warnings";
import { type Evidence, VOLTAGE_TYPES, weigh } from "./weigh";

export { chTypesSchema } from "./given";
export type { Evidence } from "./weigh";

export interface TypeOptions {
  chTypes?: Record<string, string>;
  inferTypes: boolean;
  unit?: string;
}

export interface TypedChannel {
  type: string;
  /** Whether the caller gave the type, so that nothing may change it. */
  isGiven: boolean;
  /** The stated unit, or the one that was assumed in its place. */
  unit: string;
  /** Takes a value in that unit to volts; 1 for triggers and for whatever is no voltage. */
  scale: number;
}

/** Takes all of a file's channels at once, since each is judged among its neighbours. */
export function typeChannels(
  channels: readonly Evidence[],
  options: TypeOptions,
  warnings: Warning[],
): TypedChannel[] {
  const labels = channels.map(({ label }) => label);
  const given = givenTypes(labels, options.chTypes);
  const verdicts = weigh(channels, options.inferTypes);
  const guessed: { label: string; type: string }[] = [];
  const unscaled: string[] = [];
  const typed = channels.map(({ label, unit, usualUnit }, c): TypedChannel => {
    const type = given.get(c) ?? verdicts[c].type;
    const isGiven = given.has(c);
    if (!isGiven && verdicts[c].isGuess) guessed.push({ label, type });
    const stated = type === "stim" || isOtherQuantity(unit) ? 1 : voltsPer(unit);
    if (stated !== undefined || !(VOLTAGE_TYPES.has(type) || usualUnit))
      return { type, isGiven, unit, scale: stated ?? 1 };
    const assumed = options.unit ?? usualUnit;
    if (assumed === undefined) unscaled.push(label);
    return { type, isGiven, unit: assumed ?? unit, scale: voltsPer(assumed ?? "") ?? 1 };
  });
  if (guessed.length > 0) warnings.push(guessedWarning(guessed));
  if (unscaled.length > 0) warnings.push(unscaledWarning(unscaled));
  return typed;
}

/** For a format that states every type and is stored in SI units: only the caller can change anything. */
export function overruleTypes(
  labels: readonly string[],
  stated: readonly string[],
  { chTypes }: TypeOptions,
): string[] {
  const given = givenTypes(labels, chTypes);
  return stated.map((type, c) => given.get(c) ?? type);
}
