// Results that are computed rightly and still mean nothing. Each has a file in steps/warnings.

import type { Warning } from "./types";

const CODES = ["DOMINANT_CHANNEL", "ZERO_RESULT", "RATE_TOO_LOW"];

export function isResultWarning({ code }: Warning): boolean {
  return CODES.includes(code);
}

/** Adds warnings, but none of these kinds that is there already: a later step only sees its effect. */
export function addWarnings(warnings: Warning[], more: readonly Warning[]): void {
  for (const warning of more)
    if (!isResultWarning(warning) || !warnings.some(({ code }) => code === warning.code))
      warnings.push(warning);
}
