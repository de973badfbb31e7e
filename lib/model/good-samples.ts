// Which samples a statistic is made of.

import { annotationsOn } from "./annotations";
import { invalid } from "./errors";
import { roundHalfEven } from "./numbers";
import { GAP_PREFIXES, type Stretch, segmentsOf } from "./segments";
import type { Epochs, FullRecording, Warning } from "./types";

interface Span {
  tmin?: number;
  tmax?: number;
  tstep?: number | null;
}

const DEFAULT_STEP = 0.2;

/**
 * The stretches between `gaps`, less the BAD spans that bear on `rows`. A BAD annotation without a duration covers no
 * sample, and so cuts nothing.
 */
export function goodStretches(
  header: Pick<FullRecording, "annotations" | "chNames" | "sfreq" | "shape">,
  rows: readonly number[],
  gaps: readonly string[] = GAP_PREFIXES,
): Stretch[] {
  const spans = annotationsOn(header, rows)
    .filter(({ description, duration }) => duration > 0 && /^bad/i.test(description))
    .map((span) => ({ ...span, description: gaps[0] }));
  return segmentsOf({ ...header, annotations: header.annotations.concat(spans) }, gaps);
}

/** For a call that would sooner use BAD spans than give no answer. */
export function badSpansUsed(what: string, seconds: number): Warning {
  const message = `${what} with the BAD spans left in, since those leave no stretch of ${seconds} s.`;
  return { code: "BAD_SPANS_USED", message };
}

/** From `tmin` to `tmax`, both included, of each epoch. */
export function epochSamples(caller: string, epochs: Epochs, { tmin, tmax, tstep }: Span): Stretch[] {
  if (tstep !== undefined) throw invalid(`${caller}: tstep is for recordings. Leave it out for epochs.`);
  const sampleAt = (time: number): number =>
    roundHalfEven(time * epochs.sfreq) - roundHalfEven(epochs.tmin * epochs.sfreq);
  const start = Math.max(tmin === undefined ? 0 : sampleAt(tmin), 0);
  const end = Math.min(tmax === undefined ? Number.POSITIVE_INFINITY : sampleAt(tmax) + 1, epochs.shape[2]);
  return end > start ? [{ start, length: end - start }] : [];
}

/** The whole pieces of `tstep` seconds that touch no BAD annotation of `rows` or, with null, every sample outside those. */
export function recordingSamples(
  caller: string,
  recording: Omit<FullRecording, "data">,
  rows: readonly number[],
  { tmin = 0, tmax = Number.POSITIVE_INFINITY, tstep = DEFAULT_STEP }: Span,
): Stretch[] {
  const { sfreq, shape } = recording;
  const annotations = annotationsOn(recording, rows);
  const first = roundHalfEven(Math.max(tmin, 0) * sfreq);
  const end = roundHalfEven(Math.min(tmax * sfreq, shape[1]));
  if (tstep === null) {
    return segmentsOf({ annotations, sfreq, shape }, ["bad"])
      .map(({ start, length }) => [Math.max(start, first), Math.min(start + length, end)])
      .filter(([from, to]) => to > from)
      .map(([from, to]) => ({ start: from, length: to - from }));
  }
  if (tstep < 1 / sfreq)
    throw invalid(`${caller}: tstep must be null or at least one sample, ${1 / sfreq} s; got ${tstep}.`);
  const bad = annotations
    .filter(({ description }) => /^bad/i.test(description))
    .sort((a, b) => a.onset - b.onset);
  const length = roundHalfEven((tstep - 1 / sfreq) * sfreq) + 1;
  // NumPy's arange steps by the rounded difference of its first two values.
  const step = first + tstep * sfreq - first;
  const count = Math.ceil((end - roundHalfEven(tstep * sfreq) + 1 - first) / (tstep * sfreq));
  const pieces: Stretch[] = [];
  for (let i = 0, next = 0, badUntil = Number.NEGATIVE_INFINITY; i < count; i++) {
    const start = Math.floor(first + i * step);
    for (; next < bad.length && bad[next].onset < (start + length) / sfreq; next++)
      badUntil = Math.max(badUntil, bad[next].onset + bad[next].duration);
    if (badUntil > start / sfreq || start + length > shape[1]) continue;
    const last = pieces.at(-1);
    if (last && last.start + last.length === start) last.length += length;
    else pieces.push({ start, length });
  }
  return pieces;
}
