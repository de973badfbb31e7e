import { firstWhere } from "../../model/numbers";
import type { Span } from "../../native/spans";

/** In order, with those that lie at most `gap` apart made one, and empty ones left out. */
export function joinSpans(spans: readonly Span[], gap: number): Span[] {
  const joined: [number, number][] = [];
  for (const [start, end] of spans.filter(([from, to]) => from < to).sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && start <= last[1] + gap) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}

/** A set of byte positions. */
export class SpanSet {
  /** How many. */
  size = 0;
  /** In order, and none touches another. */
  readonly #spans: Span[] = [];

  add([start, end]: Span): void {
    const spans = this.#spans;
    const first = firstWhere(spans, (span) => span[1] >= start);
    const touched = spans.slice(
      first,
      firstWhere(spans, (span) => span[0] > end),
    );
    const whole = [
      Math.min(start, touched[0]?.[0] ?? start),
      Math.max(end, touched.at(-1)?.[1] ?? end),
    ] as const;
    this.size += touched.reduce((added, [from, to]) => added - (to - from), whole[1] - whole[0]);
    spans.splice(first, touched.length, whole);
  }

  /** The unbroken stretch that holds `position` or ends there; an empty one if there is none. */
  around(position: number): Span {
    const span = this.#spans[firstWhere(this.#spans, ([, end]) => end >= position)];
    return span && span[0] <= position ? span : [position, position];
  }

  /** The parts of a span that are not in the set. */
  missing([start, end]: Span): Span[] {
    const spans = this.#spans;
    const gaps: Span[] = [];
    let at = start;
    for (let i = firstWhere(spans, (span) => span[1] > start); i < spans.length && spans[i][0] < end; i++) {
      if (spans[i][0] > at) gaps.push([at, spans[i][0]]);
      at = spans[i][1];
    }
    if (at < end) gaps.push([at, end]);
    return gaps;
  }
}
