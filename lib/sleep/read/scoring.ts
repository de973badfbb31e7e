// What every format of hypnogram is read into, and how stages are spelled.

import type { SleepStage } from "../hypnogram";

export type StageCodes = Readonly<Record<string, SleepStage>>;

export const NAMED_CODES = {
  /** Rechtschaffen and Kales' stages by their numbers, as Profusion and the NSRR store them. */
  rk: { 0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "R", 6: "?", 9: "?" },
  yasa: { 0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "R", "-1": "?", "-2": "?" },
  dreams: { 5: "W", 4: "R", 3: "N1", 2: "N2", 1: "N3", 0: "N3", "-1": "?", "-2": "?", "-3": "?" },
} as const satisfies Record<string, StageCodes>;

/** A stage with its time in seconds. Without a duration, it lasts until the next. */
export interface StageSpan {
  stage: SleepStage;
  onset: number;
  duration?: number;
}

/** A stage for each epoch, or stages with their times. */
export type Scoring = ({ stages: SleepStage[] } | { spans: StageSpan[] }) & {
  /** If the file states it. */
  epochDur?: number;
  /** When its times count from: a date, or only seconds since midnight. */
  start?: Date | number;
};

const SPELLINGS: [SleepStage, RegExp][] = [
  ["W", /^(w|wk|wake|awake)$/],
  ["N1", /^(n|s|nrem)1$/],
  ["N2", /^(n|s|nrem)2$/],
  ["N3", /^(n|s|nrem)[34]$|^sws$/],
  ["R", /^(r|rem)$/],
  ["?", /^(\?|u|uns|unscored|unknown|m|mt|movement|movementtime|a|art|art[ei]fact)$/],
];

/** As it is looked up in `codes`: 2.0 is 2, and case does not count. */
export function codeOf(label: string): string {
  const text = label.trim().toLowerCase().replace("\u2212", "-");
  return /^[+-]?\d+([.,]\d*)?(e[+-]?\d+)?$/.test(text) ? String(Number(text.replace(",", "."))) : text;
}

/** The stage that words name, such as "REM", "S4" or "Sleep stage 2". A bare number names none. */
export function stageNamed(label: string): SleepStage | undefined {
  const plain = label.toLowerCase().replace(/[\s_-]/g, "");
  const word = plain.replace(/^(sleep)?(stage)?|sleep$/g, "");
  if (word !== plain && /^[0-5]$/.test(word)) return (NAMED_CODES.rk as StageCodes)[word];
  return SPELLINGS.find(([, spelling]) => spelling.test(word))?.[0];
}
