// Tells the blinks from the other brief deflections of a recording, by their pattern over the channels.

import type { Header } from "../../engine/contract";
import { median } from "../../model/figures";
import type { Work } from "../../native/work";
import { standardPosition } from "../montage/positions";
import { type Point, statedPositions } from "../montage/spacing";

/** The least cosine between two deflections of one kind. */
const ALIKE = 0.85;
/** Midway between the eyes, in the head frame, in metres. */
const EYES = [0, 0.09, 0];
/** Metres within which a blink falls to a third. It depends on the head and the electrodes, so each is tried. */
const FALLS = [0.03, 0.06, 0.15];
const FEW_CHANNELS = 6;

export interface Layout {
  places: (Point | undefined)[];
  /** A file's own positions may be in any frame, or on the face, so they only ever speak for a map. */
  isSure: boolean;
}

export interface Candidate {
  /** Each channel's deflection. */
  values: number[];
  /** The largest of them, in standard deviations. */
  score: number;
}

function dot(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function unit(vector: readonly number[]): number[] {
  const length = Math.sqrt(dot(vector, vector)) || 1;
  return vector.map((value) => value / length);
}

function centred(vector: readonly number[]): number[] {
  const mean = vector.reduce((a, b) => a + b) / vector.length;
  return vector.map((value) => value - mean);
}

/** Where the electrodes are. A few names that are standard by chance, such as BioSemi's A1 and C3, don't tell. */
export function layoutOf(header: Header, rows: readonly number[]): Layout {
  const isEnough = (places: Layout["places"]): boolean =>
    places.filter(Boolean).length >= Math.max(3, 0.75 * rows.length);
  const named = rows.map((row) => standardPosition(header.chNames[row]));
  if (isEnough(named)) return { places: named, isSure: true };
  const stated = statedPositions(header, rows);
  const places = rows.map((row) => stated.get(row));
  return { places: isEnough(places) ? places : [], isSure: false };
}

/** The share of a map that nearness to the eyes explains, with any sign and reference. */
function eyeLikeness({ places }: Layout): (map: readonly number[]) => number {
  const placed = [...places.keys()].filter((c) => places[c]);
  if (placed.length === 0) return () => 0;
  const distances = placed.map((c) => Math.hypot(...EYES.map((eye, axis) => (places[c]?.[axis] ?? 0) - eye)));
  const patterns = FALLS.map((fall) =>
    unit(centred(distances.map((distance) => Math.exp(-distance / fall)))),
  );
  return (map) => {
    const own = placed.map((c) => map[c]);
    const varying = centred(own);
    const explained = Math.max(...patterns.map((pattern) => dot(pattern, varying) ** 2));
    // On a headband, whose reference is on the forehead, a blink may be much the same on all channels.
    const whole = placed.length <= FEW_CHANNELS ? dot(own, own) : dot(varying, varying);
    return whole > 0 ? 1 - (dot(varying, varying) - explained) / whole : 0;
  };
}

export interface Cluster {
  /** Its largest entry is 1 or -1. */
  map: number[];
  /** The usual deflection there. */
  size: number;
  count: number;
}

/** The candidates that are most like blinks, if any are. */
export function* chooseBlinks(
  candidates: readonly Candidate[],
  scales: readonly number[],
  layout: Layout,
): Work<Cluster | undefined> {
  const directions = candidates.map(({ values }) => unit(values.map((value, c) => value / scales[c])));
  const likeness = eyeLikeness(layout);
  const along = (direction: readonly number[], sign: number): number[] =>
    [...directions.keys()].filter((i) => sign * dot(directions[i], direction) >= ALIKE);
  // A clear blink tells more of the map than a faint one, but no single one may decide it.
  const meanOf = (members: readonly number[]): number[] => {
    const usual = median(members.map((i) => candidates[i].score));
    const weights = members.map((i) => Math.min(candidates[i].score, 1.5 * usual) ** 2);
    return unit(scales.map((_, c) => members.reduce((sum, i, k) => sum + weights[k] * directions[i][c], 0)));
  };
  const tried = new Set<number>();
  let best: (Cluster & { merit: number }) | undefined;
  for (const [seed, start] of directions.entries()) {
    if (tried.has(seed)) continue;
    yield;
    const direction = meanOf(along(meanOf(along(start, 1)), 1));
    const members = along(direction, 1);
    for (const i of members) tried.add(i);
    const scores = (some: readonly number[]): number[] => some.map((i) => candidates[i].score);
    const score = quantileAbove(scores(members));
    // Brain waves and movements go both ways.
    const strong = (some: readonly number[]): number =>
      scores(some).filter((each) => each > 0.6 * score).length;
    const [count, opposed] = [strong(members), strong(along(direction, -1))];
    if (!(score >= 5 || count >= 8) || count < 2 * opposed + 1) continue;
    const pattern = direction.map((value, c) => value * scales[c]);
    const [largest, second] = pattern.map(Math.abs).sort((a, b) => b - a);
    const map = pattern.map((value) => value / largest);
    const fit = likeness(map);
    const isNearEyes = fit >= (map.length <= FEW_CHANNELS ? 0.7 : count >= 3 ? 0.5 : 0.65);
    // Otherwise it must come again and show on two channels, as an electrode's pop does not.
    const isBlink =
      isNearEyes || (!layout.isSure && count >= 2 && (map.length <= 3 || second > 0.3 * largest));
    const merit = (count - opposed) * Math.min(score, 20) * Math.max(fit, 0.4) ** 2;
    if (!isBlink || (best && best.merit >= merit)) continue;
    const size = median(members.map((i) => dot(candidates[i].values, map) / dot(map, map)));
    best = { map, size, count: members.length, merit };
  }
  return best;
}

/** The upper quartile, since noise adds faint members to any group. */
function quantileAbove(values: readonly number[]): number {
  return [...values].sort((a, b) => b - a)[values.length >> 2];
}
