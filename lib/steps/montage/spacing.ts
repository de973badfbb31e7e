// Where the electrodes lie, as far as that can be told without a montage.

import type { Header } from "../../engine/contract";
import { standardPosition } from "./positions";

export type Point = readonly number[];

/** Neighbours of the 10-20 system are 5 to 7.5 cm apart. In metres. */
const NEIGHBOURHOOD = 0.08;

/** The positions that the recording gives to `rows`. */
export function statedPositions(
  { chPos }: Pick<Header, "chPos">,
  rows: readonly number[],
): Map<number, Point> {
  const points = rows.map((row) => [row, [...chPos.data.subarray(3 * row, 3 * row + 3)]] as const);
  return new Map(points.filter(([, point]) => point.every(Number.isFinite) && point.some(Boolean)));
}

/** The stated positions or, if that places more of `rows`, the standard ones of their names. The two are never mixed. */
export function knownPositions(
  header: Pick<Header, "chPos" | "chNames">,
  rows: readonly number[],
): Map<number, Point> {
  const stated = statedPositions(header, rows);
  if (2 * stated.size > rows.length) return stated;
  const named = new Map<number, Point>();
  for (const row of rows) {
    const point = standardPosition(header.chNames[row]);
    if (point) named.set(row, point);
  }
  // BioSemi's A1 to H32 hold a few standard names by chance.
  return 2 * named.size > rows.length ? named : stated;
}

/** How many of `others` are neighbours of `point`. */
export function countNeighbours(point: Point, others: readonly Point[]): number {
  return others.filter((other) => Math.hypot(...other.map((value, i) => value - point[i])) <= NEIGHBOURHOOD)
    .length;
}
