// What the plots share. Across, they are laid out in percent, so that text keeps its size at any width.

import { clock, roundUp } from "../model/figures";
import { type Content, html, type Markup } from "./markup";

/** Paths run from 0 to this across, and in tenths of a pixel down. */
export const WIDTH = 1000;
const AXIS_HEIGHT = 24;
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600];

export interface Tick {
  /** From 0 at the left to 1 at the right. */
  at: number;
  label: string;
}

export const across = (share: number): string => `${Number((100 * share).toFixed(2))}%`;

export function timeTicks(from: number, to: number): Tick[] {
  const least = (to - from) / 6;
  const step = (least > 0.5 && TIME_STEPS.find((each) => each >= least)) || roundUp(least);
  const first = Math.ceil(from / step);
  return Array.from({ length: 7 }, (_, i) => (first + i) * step)
    .filter((time) => time <= to)
    .map((time) => ({ at: (time - from) / (to - from), label: clock(time) }));
}

/** A line through points of [share of the width, pixels down]. A NaN breaks it. */
export function line(points: Iterable<readonly [number, number]>, style: string): Markup {
  let path = "";
  let last: [number, number] | undefined;
  for (const [share, down] of points) {
    const [x, y] = [Math.round(share * WIDTH), Math.round(10 * down)];
    if (!Number.isFinite(x + y)) {
      last = undefined;
      continue;
    }
    path += last ? ` ${x - last[0]} ${y - last[1]}` : `M${x} ${y}l0 0`;
    last = [x, y];
  }
  return html`<path class="${style}" d="${path.replaceAll(" -", "-")}"/>`;
}

export function rowLabel(text: string, y: number, style: string = ""): Markup {
  return html`<text class="left ${style}" x="-8" y="${Math.round(y)}">${text}</text>`;
}

export function plot(
  { title, height, ticks }: { title: string; height: number; ticks: readonly Tick[] },
  lines: Content,
  marks: Content,
): Markup {
  const grid = ticks.map(
    ({ at, label }) => html`<line class="grid" x1="${across(at)}" x2="${across(at)}" y2="${height + 4}"/>
      <text class="tick" x="${across(at)}" y="${height + 18}">${label}</text>`,
  );
  return html`<svg class="plot" role="img" aria-label="${title}" height="${height + AXIS_HEIGHT}">${grid}
    <svg height="${height}" viewBox="0 0 ${WIDTH} ${10 * height}" preserveAspectRatio="none">${lines}</svg>
    ${marks}<line class="axis" x2="100%" y1="${height}" y2="${height}"/></svg>`;
}
