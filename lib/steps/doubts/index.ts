// Results that are computed rightly and still mean nothing. Each judgement has a file of its own.

import type { Warning } from "../../model/types";

const CODES = ["DOMINANT_CHANNEL", "ZERO_RESULT", "RATE_TOO_LOW"];

export function isDoubt({ code }: Warning): boolean {
  return CODES.includes(code);
}

/** Adds warnings, but no doubt of a kind that is there already: a later step only sees its effect. */
export function addDoubts(warnings: Warning[], more: readonly Warning[]): void {
  for (const warning of more)
    if (!isDoubt(warning) || !warnings.some(({ code }) => code === warning.code)) warnings.push(warning);
}
