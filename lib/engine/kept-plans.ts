// Planning takes longer than the work on a few seconds of samples, and a server gets many such recordings of one
// shape. So the plans of the last few are kept, each with a copy of all that it was made from.

import { resolveLimits } from "../model/limits";
import { copyPlain, isSamePlain, plainBytes } from "../model/plain";
import type { Settings } from "./execution";
import type { OpenInput } from "./input";
import type { OnePass } from "./one-pass";
import type { ParsedStep } from "./steps";
import { tuning } from "./tuning";

const MOST_PLANS = 8;
/** For a plan, and as much for what it was made from. */
export const MOST_PLAN_BYTES = 2 ** 18;
/** Beyond this many samples, planning is a small share of a call. */
const MOST_SAMPLES = 2 ** 21;

/** All that compiling depends on. */
export interface PlanKey {
  /** Those of a preset are the same objects for the same options. */
  steps: readonly ParsedStep[];
  facts: unknown[];
}

/** The most recently used is first. */
const kept: (PlanKey & { plan: OnePass })[] = [];

/** Undefined for a call whose plan is never kept. */
export function planKey(
  steps: readonly ParsedStep[],
  input: OpenInput,
  settings: Settings,
): PlanKey | undefined {
  const { header, storedBytes, data, file } = input;
  const { call, dtype, limits, mode, isDry, inPlace, fitted } = settings;
  if (mode !== "whole" || isDry || inPlace || fitted || call.onProgress) return undefined;
  if (header.shape.length !== 2 || header.shape[0] * header.shape[1] > MOST_SAMPLES) return undefined;
  if (!steps.every(({ preset }) => preset)) return undefined;
  const stored = file?.open(file.picked);
  const samples = stored ? [stored.dtype, stored.gain, stored.offset] : data?.BYTES_PER_ELEMENT;
  // What differs most often comes first, since a comparison stops there.
  const facts = [storedBytes, header.annotations[0], samples, dtype, header, limits, resolveLimits(), tuning];
  return { steps, facts };
}

function indexOf({ steps, facts }: PlanKey): number {
  return kept.findIndex(
    (each) =>
      each.steps.length === steps.length &&
      each.steps.every((step, i) => step === steps[i]) &&
      isSamePlain(each.facts, facts),
  );
}

export function findPlan(key: PlanKey): OnePass | undefined {
  const at = indexOf(key);
  if (at > 0) kept.unshift(...kept.splice(at, 1));
  return at < 0 ? undefined : kept[0].plan;
}

/** Call it before compiling. It gives the function that keeps the plan, unless the key is too large. */
export function planKeeper(key: PlanKey): ((plan: OnePass) => void) | undefined {
  if (plainBytes(key.facts, MOST_PLAN_BYTES) > MOST_PLAN_BYTES) return undefined;
  const facts = copyPlain(key.facts);
  return (plan) => {
    // The caller may have changed an open file's annotations, or the limits, while the call ran.
    if (!isSamePlain(facts, key.facts) || indexOf(key) >= 0) return;
    kept.unshift({ steps: [...key.steps], facts, plan });
    kept.length = Math.min(kept.length, MOST_PLANS);
  };
}
