// Spans of samples that a detector has marked, and the annotations that they become.

import type { Stretch } from "./segments";
import type { Annotation } from "./types";

/** Ascending bounds: each span's first sample, then the one after its last. */
export type Spans = number[];

/** Adds a span that begins no earlier than the last, and joins the two if less than `apart` lies between. */
export function addSpan(spans: Spans, start: number, stop: number, apart: number = 1): void {
  const last = spans.length - 1;
  if (last > 0 && start - spans[last] < apart) spans[last] = Math.max(spans[last], stop);
  else spans.push(start, stop);
}

export function unite(a: Spans, b: Spans): Spans {
  const both: Spans = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    if (j === b.length || a[i] < b[j]) addSpan(both, a[i++], a[i++]);
    else addSpan(both, b[j++], b[j++]);
  }
  return both;
}

export function totalLength(stretches: readonly Stretch[]): number {
  return stretches.reduce((sum, { length }) => sum + length, 0);
}

/** Spans that count along `segments` laid end to end, on the recording's own axis. */
export function spreadOver(spans: Spans, segments: readonly Stretch[]): Spans {
  const spread: Spans = [];
  let [i, before] = [0, 0];
  for (const { start, length } of segments) {
    for (; i < spans.length && spans[i] < before + length; i += 2) {
      addSpan(
        spread,
        start + Math.max(spans[i] - before, 0),
        start + Math.min(spans[i + 1] - before, length),
      );
      if (spans[i + 1] > before + length) break;
    }
    before += length;
  }
  return spread;
}

export function annotationsOf(spans: Spans, sfreq: number, description: string): Annotation[] {
  return Array.from({ length: spans.length / 2 }, (_, i) => ({
    onset: spans[2 * i] / sfreq,
    duration: (spans[2 * i + 1] - spans[2 * i]) / sfreq,
    description,
  }));
}
