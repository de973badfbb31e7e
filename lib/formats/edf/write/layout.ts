// How many samples go into a record, so that the header's eight characters for its duration give the true rate.

import { invalid } from "../../../model/errors";
import { STAMP_BYTES } from "./annotations";
import type { Layout } from "./header";

/** The specification's bound, which strict readers hold files to. */
export const MOST_RECORD_BYTES = 61_440;
const LONGEST_SECONDS = 60;

function spellSeconds(seconds: number): string {
  return String(Number(seconds.toFixed(Math.max(7 - String(Math.floor(seconds)).length, 0))));
}

/** The truest rate first; then a record that leaves nothing to pad, if one is not very short; then about a second. */
export function chooseRecord(
  sfreq: number,
  most: number,
  times?: number,
): Pick<Layout, "samples" | "seconds"> | undefined {
  let best: { samples: number; seconds: string; error: number; cost: number } | undefined;
  const longest = Math.min(most, Math.max(LONGEST_SECONDS * sfreq, 1));
  for (let samples = 1; samples <= longest && !(best?.error === 0 && samples > 2 * sfreq); samples++) {
    const duration = samples / sfreq;
    const seconds = spellSeconds(duration);
    const error = Math.abs(samples / Number(seconds) - sfreq);
    const isEven = times !== undefined && times % samples === 0 && duration >= 0.1 && duration <= 1;
    const cost = Math.abs(Math.log(duration)) + (isEven ? 0 : 3);
    if (!/^[\d.]{1,8}$/.test(seconds) || !Number.isFinite(error)) continue;
    if (!best || error < best.error || (error === best.error && cost < best.cost))
      best = { samples, seconds, error, cost };
  }
  return best;
}

/** `lists` has the length of each annotation list; they are dealt out to the records in turn. */
export function chooseLayout(
  channels: number,
  sfreq: number,
  times: number,
  width: 2 | 3,
  lists: readonly number[],
): Layout {
  const total = lists.reduce((sum, length) => sum + length, 0);
  const longest = lists.reduce((most, length) => Math.max(most, length), 0);
  for (let reserved = STAMP_BYTES + longest + width; ; ) {
    const record = chooseRecord(
      sfreq,
      Math.floor((MOST_RECORD_BYTES - reserved) / (channels * width)),
      times,
    );
    if (!record) {
      throw invalid(
        `writeRaw: a record of 61,440 bytes cannot hold ${channels} channels at ${sfreq} Hz with their annotations. Write FIF instead.`,
      );
    }
    const share = Math.min(Math.ceil(total / Math.ceil(times / record.samples)) + longest, total);
    const annotationBytes = width * Math.ceil((STAMP_BYTES + share) / width);
    if (channels * record.samples * width + annotationBytes <= MOST_RECORD_BYTES)
      return { width, samples: record.samples, seconds: record.seconds, annotationBytes };
    reserved = Math.max(
      Math.min(annotationBytes, 2 * reserved),
      MOST_RECORD_BYTES + 1 - channels * record.samples * width,
    );
  }
}
