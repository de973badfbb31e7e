import type { Raw } from "../formats/raw";
import { range } from "../model/channels";
import { groupBy, median, quantity, shorten } from "../model/figures";
import { GAP_PREFIXES } from "../model/segments";
import type { Annotation } from "../model/types";
import { type Channel, kindOf } from "../quality/assess/flags";
import { html, type Markup } from "./markup";
import { across, line, plot, rowLabel, timeTicks } from "./plot";
import type { Outcome } from "./trial";

const MOST_LANES = 10;
const PITCH = 20;
const COURSE_HEIGHT = 64;
const CELLS = 500;

type Span = Pick<Annotation, "onset" | "duration">;

export function isGap({ description }: Annotation): boolean {
  return GAP_PREFIXES.some((prefix) => description.toLowerCase().startsWith(prefix));
}

/** Annotations by description, the most frequent first. */
export function byDescription(annotations: readonly Annotation[]): [string, Annotation[]][] {
  return [...groupBy(annotations, ({ description }) => description)].sort(
    (a, b) => b[1].length - a[1].length,
  );
}

/** Spans are merged on a grid, so that a million of them take no more room than a few hundred. */
export function lane(spans: readonly Span[], end: number, y: number, style: string): Markup {
  const cells = new Uint8Array(CELLS + 1);
  for (const { onset, duration } of spans) {
    if (onset + duration < 0) continue;
    const first = Math.min(Math.max(Math.round((CELLS * onset) / end), 0), CELLS - 1);
    cells.fill(
      1,
      first,
      Math.min(Math.max(Math.round((CELLS * (onset + duration)) / end), first + 1), CELLS),
    );
  }
  const boxes: Markup[] = [];
  for (let from = cells.indexOf(1); from >= 0; ) {
    const to = cells.indexOf(0, from);
    boxes.push(
      html`<rect x="${across(from / CELLS)}" width="${across((to - from) / CELLS)}" y="${y - 6}" height="12"/>`,
    );
    from = cells.indexOf(1, to);
  }
  return html`<g class="${style}">${boxes}</g>`;
}

/** The amplitude over time of the most numerous kind of channel. */
function course(channels: readonly Channel[], end: number): { curve: Markup; marks: Markup[] } | undefined {
  const judged = channels.filter(({ isJudged }) => isJudged);
  const [peers] = [...groupBy(judged, (c) => `${kindOf(c)} ${c.sfreq}`).values()].sort(
    (a, b) => b.length - a.length,
  );
  if (!peers) return undefined;
  const [{ course: spans, type, unit, seen, total }] = peers;
  const levels = range(spans.length).map((i) => median(peers.map((peer) => peer.course[i].amplitude)));
  const top = levels.reduce((most, level) => Math.max(most, level || 0), 0);
  if (top === 0) return undefined;
  const points = spans.flatMap(({ onset, duration }, i): [number, number][] => {
    const y = COURSE_HEIGHT - ((COURSE_HEIGHT - 6) * levels[i]) / top;
    const isCut = seen === total && spans[i + 1]?.onset > onset + 1.01 * duration;
    return [
      [onset / end, y],
      [(onset + duration) / end, y],
      ...(isCut ? [[0, Number.NaN] as [number, number]] : []),
    ];
  });
  const marks = [
    rowLabel(quantity(top, unit), 6),
    rowLabel(`${type} amplitude`, COURSE_HEIGHT / 2 + 3, "name"),
    rowLabel("0", COURSE_HEIGHT),
    html`<line class="grid" x2="100%" y1="${COURSE_HEIGHT}" y2="${COURSE_HEIGHT}"/>`,
  ];
  return { curve: line(points, "before"), marks };
}

export function timeline(raw: Raw, channels: readonly Channel[], { excerpt, after }: Outcome): Markup {
  const { annotations } = raw;
  const end =
    (channels.length > 0 && raw.duration) ||
    annotations.reduce((last, { onset, duration }) => Math.max(last, onset + duration), 0);
  if (!(end > 0)) return html`<p class="note">The recording has no length.</p>`;
  const kinds = byDescription(annotations.filter((annotation) => !isGap(annotation)));
  const others = kinds.splice(kinds.length > MOST_LANES ? MOST_LANES - 1 : MOST_LANES);
  const lanes: [label: string, spans: readonly Span[], style: string][] = [
    ["gaps", annotations.filter(isGap), "hot"],
    [
      "excerpt",
      excerpt && after ? [{ onset: excerpt.from, duration: excerpt.to - excerpt.from }] : [],
      "after",
    ],
    ...kinds
      .sort((a, b) => (a[0] < b[0] ? -1 : 1))
      .map(([label, spans]): [string, Span[], string] => [label, spans, "event"]),
    [`${others.length} others`, others.flatMap(([, spans]) => spans), "event"],
  ];
  const shown = lanes.filter(([, spans]) => spans.length > 0);
  const amplitude = course(channels, end);
  const top = amplitude ? COURSE_HEIGHT + 8 : 0;
  const marks = shown.map(([label, spans, style], i) => {
    const y = top + (i + 0.5) * PITCH;
    return [rowLabel(shorten(label, 17), y, "name"), lane(spans, end, y, style)];
  });
  const frame = { title: "Timeline", height: top + shown.length * PITCH + 2, ticks: timeTicks(0, end) };
  return html`<p class="note">Time from the first sample.
    ${amplitude && "The line is the median over channels of the largest window amplitude in each stretch read."}</p>
    <figure class="timeline">${plot(frame, amplitude?.curve, [amplitude?.marks, marks])}</figure>`;
}
