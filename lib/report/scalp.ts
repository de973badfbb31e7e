// Scalp maps: the head from above, with the nose up, by the splines that interpolate bad channels.

import { range } from "../model/channels";
import { median } from "../model/figures";
import type { CallOptions } from "../model/options";
import { perform } from "../native/work";
import { fitCentre, interpolationMatrix, LEAST_FOR_SPHERE, USUAL_CENTRE } from "../steps/interpolate";
import type { Point } from "../steps/montage/spacing";
import { outlineAbove } from "./contours";
import { html, type Markup } from "./markup";

/** The grid's points a side, and the drawing's units between them. The head's radius leaves two outside it. */
const [SIDE, STEP] = [37, 10];
const MIDDLE = (STEP * (SIDE - 1)) / 2;
const RADIUS = MIDDLE - 2 * STEP;
/** In radians from the nearest electrode: where the colour begins to fade, and where it ends. About 5 and 7 cm. */
const [SURE, UNKNOWN] = [0.55, 0.75];
/** Electrodes that lie closer than this, in radians, shorten both: splines swing wildly beyond the rim of a dense net. */
const USUAL_SPACING = 0.4;
const MOST_LARGE_DOTS = 70;
/** Shades of each sign. */
const SHADES = 5;

/** Draws one value for each electrode. The deepest shade begins at `limit` less half a shade. */
export type ScalpMap = (values: readonly number[], limit: number, title: string) => Markup;

/** The outline that every map is cut to. A page has it once. */
export const HEAD_CLIP: Markup = html`<svg width="0" height="0" class="unseen"><clipPath id="head"><circle cx="${MIDDLE}" cy="${MIDDLE}" r="${RADIUS}"/></clipPath></svg>`;

export async function scalpMapOf(positions: readonly Point[], call: CallOptions): Promise<ScalpMap> {
  const fitted = positions.length >= LEAST_FOR_SPHERE ? await perform(fitCentre(positions), call) : undefined;
  const directions = positions.map((point) => {
    const offset = point.map((value, axis) => value - (fitted ?? USUAL_CENTRE)[axis]);
    return offset.map((value) => value / (Math.hypot(...offset) || 1));
  });
  // The distance from the middle goes by the angle from the vertex.
  const angles = directions.map(([x, y, z]) => Math.atan2(Math.hypot(x, y), z));
  const perUnit = (1.08 * Math.max(Math.PI / 2, ...angles)) / RADIUS;
  const toNearest = (point: Point, others: readonly Point[]): number =>
    Math.acos(
      Math.min(Math.max(...others.map(([x, y, z]) => x * point[0] + y * point[1] + z * point[2])), 1),
    );
  const spacing = median(directions.map((own, e) => toNearest(own, directions.toSpliced(e, 1))));
  const shortening = Math.min(spacing / USUAL_SPACING, 1) || 1;
  const grid = range(SIDE * SIDE).map((i) => {
    const [x, y] = [(i % SIDE) * STEP - MIDDLE, MIDDLE - Math.floor(i / SIDE) * STEP];
    const [angle, turn] = [Math.hypot(x, y) * perUnit, Math.atan2(y, x)];
    const point = [Math.sin(angle) * Math.cos(turn), Math.sin(angle) * Math.sin(turn), Math.cos(angle)];
    const trust = (UNKNOWN - toNearest(point, directions) / shortening) / (UNKNOWN - SURE);
    return { point, weight: Math.hypot(x, y) < MIDDLE ? Math.min(Math.max(trust, 0), 1) : 0 };
  });
  const { data: matrix } = await perform(
    interpolationMatrix(
      directions,
      grid.map(({ point }) => point),
    ),
    call,
  );
  const dots = directions.map(([x, y], e) => {
    const [reach, turn] = [angles[e] / perUnit, Math.atan2(y, x)];
    return `M${Math.round(MIDDLE + reach * Math.cos(turn))} ${Math.round(MIDDLE - reach * Math.sin(turn))}h0`;
  });
  return (values, limit, title) => {
    const field = grid.map(
      ({ weight }, i) =>
        weight && weight * values.reduce((sum, value, e) => sum + value * matrix[i * values.length + e], 0),
    );
    const shades = (style: string, signed: number[]): Markup[] =>
      range(SHADES)
        .map((shade) => outlineAbove(signed, ((shade + 0.5) / SHADES) * limit, STEP))
        .filter(Boolean)
        .map((path) => html`<path class="shade ${style}" d="${path}"/>`);
    return html`<svg class="scalp" role="img" aria-label="${title}" viewBox="0 0 ${2 * MIDDLE} ${2 * MIDDLE}">
      <g clip-path="url(#head)">${shades("hot", field)}${shades(
        "after",
        field.map((value) => -value),
      )}</g>
      <circle cx="${MIDDLE}" cy="${MIDDLE}" r="${RADIUS}"/><path class="before" d="M${MIDDLE - 18} ${MIDDLE - RADIUS + 1}l18-19 18 19"/>
      <path class="dots${values.length > MOST_LARGE_DOTS ? " fine" : ""}" d="${dots.join("")}"/></svg>`;
  };
}
