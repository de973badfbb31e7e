// How many samples go into a record, so that the header's eight characters for its duration give the true rate.

import { invalid } from "../../../model/errors";
import { STAMP_BYTES } from "./annotations";
import type { Layout } from "./header";

/** The specification's bound, which strict readers hold files to. */
export const MOST_RECORD_BYTES = 61_440;
/** For records that must hold a sample of a slow channel. EDFlib opens up to 10 MiB. */
const MOST_MIXED_BYTES = 2 ** 23;
const LONGEST_SECONDS = 60;

function spellSeconds(seconds: number): string {
  return String(Number(seconds.toFixed(Math.max(7 - String(Math.floor(seconds)).length, 0))));
}

/** The truest rate first; then a record that leaves nothing to pad, if one is not very short; then about a second. */
export function chooseRecord(
  sfreq: number,
  most: number,
  times?: number,
  multiple: number = 1,
): Pick<Layout, "samples" | "seconds"> | undefined {
  let best: { samples: number; seconds: string; error: number; cost: number } | undefined;
  const longest = Math.min(most, Math.max(LONGEST_SECONDS * sfreq, multiple));
  for (
    let samples = multiple;
    samples <= longest && !(best?.error === 0 && samples > 2 * sfreq);
    samples += multiple
  ) {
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

/** The fewest samples at `sfreq` that last as long as a whole number at each of `rates`, if a record can hold them. */
export function commonSamples(sfreq: number, rates: readonly number[], width: number): number | undefined {
  const distinct = [...new Set(rates)];
  const bytes = (width * rates.reduce((sum, rate) => sum + rate, 0)) / sfreq;
  const isWhole = (value: number): boolean => Math.abs(value - Math.round(value)) < 1e-12 * value;
  for (let samples = 1; samples * Math.max(bytes, width) <= MOST_MIXED_BYTES / 2; samples++) {
    if (!distinct.every((rate) => isWhole((samples * rate) / sfreq))) continue;
    // Eight characters may spell only a multiple of its duration.
    for (let all = samples; all * bytes <= MOST_MIXED_BYTES / 2 && all <= 1000 * samples; all += samples)
      if (Math.abs((Number(spellSeconds(all / sfreq)) * sfreq) / all - 1) < 1e-12) return all;
    return undefined;
  }
  return undefined;
}

/**
 * `rates` has each channel's, and a record a `multiple` of samples at `sfreq`. `lists` has the length of each annotation
 * list; they are dealt out to the records in turn.
 */
export function chooseLayout(
  { rates, multiple }: { rates: readonly number[]; multiple: number },
  sfreq: number,
  times: number,
  width: 2 | 3,
  lists: readonly number[],
): Layout {
  const total = lists.reduce((sum, length) => sum + length, 0);
  const longest = lists.reduce((most, length) => Math.max(most, length), 0);
  const sampleBytes = width * rates.reduce((sum, rate) => sum + rate / sfreq, 0);
  const layoutOf = ({ samples, seconds }: Pick<Layout, "samples" | "seconds">): Layout => {
    const share = Math.min(Math.ceil(total / Math.ceil(times / samples)) + longest, total);
    return { width, samples, seconds, annotationBytes: width * Math.ceil((STAMP_BYTES + share) / width) };
  };
  for (let reserved = STAMP_BYTES + longest + width; ; ) {
    const record = chooseRecord(
      sfreq,
      Math.floor((MOST_RECORD_BYTES - reserved) / sampleBytes),
      times,
      multiple,
    );
    if (!record) break;
    const layout = layoutOf(record);
    const bytes = Math.round(record.samples * sampleBytes);
    if (bytes + layout.annotationBytes <= MOST_RECORD_BYTES) return layout;
    reserved = Math.max(Math.min(layout.annotationBytes, 2 * reserved), MOST_RECORD_BYTES + 1 - bytes);
  }
  const shortest = multiple > 1 && layoutOf({ samples: multiple, seconds: spellSeconds(multiple / sfreq) });
  if (shortest && shortest.annotationBytes <= MOST_MIXED_BYTES / 2) return shortest;
  throw invalid(
    `writeRaw: a record of 61,440 bytes cannot hold ${rates.length} channels at ${sfreq} Hz with their annotations. Write FIF instead.`,
  );
}
