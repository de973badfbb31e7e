// Results that are computed rightly and still mean nothing. Each judgement has a file of its own.

import type { Warning } from "../types";

const CODES = ["DOMINANT_CHANNEL", "ZERO_RESULT", "RATE_TOO_LOW"];

export function isDoubt({ code }: Warning): boolean {
  return CODES.includes(code);
}
