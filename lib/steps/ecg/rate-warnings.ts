import { count } from "../../model/text";
import type { Warning } from "../../model/types";

export const DEFAULT_MAX_RATE = 250;
export const HIGHEST_MAX_RATE = 900;
/** Fewer leave a QRS complex one or two samples. */
const SAMPLES_A_BEAT = 24;
/** A rate is taken over so many intervals, none of them slow, so that an artefact or two make none. */
const SPAN = 8;
/** A heart at `maxRate` varies around it. */
const LEEWAY = 1.05;

export function samplingWarnings(sfreq: number, maxRate: number): Warning[] {
  const needed = Math.ceil((SAMPLES_A_BEAT * maxRate) / 60);
  if (sfreq >= needed) return [];
  const message =
    `A maxRate of ${maxRate} beats a minute needs a sampling rate of ${needed} Hz; got ${sfreq} Hz. ` +
    `Beats may be missed above ${Math.floor((60 * sfreq) / SAMPLES_A_BEAT)} a minute. Record at a higher rate, or lower maxRate.`;
  return [{ code: "RATE_TOO_LOW", message }];
}

export function fastHeartWarnings(
  subject: string,
  peaks: readonly number[],
  sfreq: number,
  maxRate: number,
): Warning[] {
  const shortest = (60 * sfreq) / (LEEWAY * maxRate);
  let [first, highest] = [-1, 0];
  for (let k = 1, run = 0; k < peaks.length; k++) {
    run = peaks[k] - peaks[k - 1] < 1.1 * shortest ? run + 1 : 0;
    if (run < SPAN || peaks[k] - peaks[k - SPAN] >= SPAN * shortest) continue;
    if (first < 0) first = peaks[k - SPAN];
    highest = Math.max(highest, (60 * sfreq * SPAN) / (peaks[k] - peaks[k - SPAN]));
  }
  if (first < 0) return [];
  const message =
    `${subject} beats faster than maxRate, ${maxRate} a minute, first at ${(first / sfreq).toFixed(1)} s, and ` +
    `reaches ${count(Math.round(highest))}. If the heart is that fast, pass a higher maxRate (up to ` +
    `${HIGHEST_MAX_RATE}); if not, look there for an artefact.`;
  return [{ code: "HEART_RATE_TOO_HIGH", message }];
}
