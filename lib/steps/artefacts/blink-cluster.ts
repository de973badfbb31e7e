// Tells the blinks from the other brief deflections of a recording, by their pattern over the channels.

import { median } from "../../model/figures";
import type { Work } from "../../native/work";
import { standardPosition } from "../montage/positions";

/** The least cosine between two deflections of one kind. */
const ALIKE = 0.85;
/** Midway between the eyes, in the head frame, in metres. */
const EYES = [0, 0.09, 0];
/** Metres within which a blink falls to a third. It depends on the head and the electrodes, so each is tried. */
const FALLS = [0.03, 0.06, 0.15];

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

/**
 * The share of a map that nearness to the eyes explains, with any sign and reference. Undefined unless the names tell
 * where the electrodes are: a few that are standard by chance, such as BioSemi's A1 and C3, don't.
 */
function eyeLikeness(chNames: readonly string[]): ((map: readonly number[]) => number) | undefined {
  const places = chNames.map(standardPosition);
  const placed = [...places.keys()].filter((c) => places[c]);
  if (placed.length < Math.max(3, 0.75 * chNames.length)) return undefined;
  const distances = placed.map((c) => Math.hypot(...EYES.map((eye, axis) => (places[c]?.[axis] ?? 0) - eye)));
  const patterns = FALLS.map((fall) =>
    unit(centred(distances.map((distance) => Math.exp(-distance / fall)))),
  );
  return (map) => {
    const own = placed.map((c) => map[c]);
    const varying = centred(own);
    const explained = Math.max(...patterns.map((pattern) => dot(pattern, varying) ** 2));
    // On a headband, whose reference is on the forehead, a blink may be much the same on all channels.
    const whole = placed.length <= 6 ? dot(own, own) : dot(varying, varying);
    return whole > 0 ? 1 - (dot(varying, varying) - explained) / whole : 0;
  };
}

/** What many channels have alike comes from their reference electrode. */
function isUniform(map: readonly number[]): boolean {
  return map.length > 6 && dot(centred(map), centred(map)) < 0.05 * dot(map, map);
}

/** The blinks' map, whose largest entry is 1 or -1, and their usual size there. Undefined if nothing is like blinks. */
export function* chooseBlinks(
  candidates: readonly Candidate[],
  scales: readonly number[],
  chNames: readonly string[],
): Work<{ map: number[]; size: number } | undefined> {
  const directions = candidates.map(({ values }) => unit(values.map((value, c) => value / scales[c])));
  const likeness = eyeLikeness(chNames);
  const along = (direction: readonly number[], sign: number): number[] =>
    [...directions.keys()].filter((i) => sign * dot(directions[i], direction) >= ALIKE);
  // A clear blink tells more of the map than a faint one, but no single one may decide it.
  const meanOf = (members: readonly number[]): number[] => {
    const usual = median(members.map((i) => candidates[i].score));
    const weights = members.map((i) => Math.min(candidates[i].score, 1.5 * usual) ** 2);
    return unit(scales.map((_, c) => members.reduce((sum, i, k) => sum + weights[k] * directions[i][c], 0)));
  };
  const tried = new Set<number>();
  let best: { map: number[]; size: number; merit: number } | undefined;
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
    if (!(score >= 5) || count < 2 * opposed + 1) continue;
    const pattern = direction.map((value, c) => value * scales[c]);
    const [largest, second] = pattern.map(Math.abs).sort((a, b) => b - a);
    const map = pattern.map((value) => value / largest);
    const fit = likeness?.(map);
    // Without positions, it must come again and show on two channels, as an electrode's pop does not.
    const isBlink =
      fit === undefined
        ? count >= 2 && (map.length <= 3 || second > 0.3 * largest) && !isUniform(map)
        : fit >= (map.length <= 6 ? 0.7 : count >= 3 ? 0.5 : 0.65);
    const merit = (count - opposed) * Math.min(score, 20) * (fit ?? 1) ** 2;
    if (!isBlink || (best && best.merit >= merit)) continue;
    const size = median(members.map((i) => dot(candidates[i].values, map) / dot(map, map)));
    best = { map, size, merit };
  }
  return best;
}

/** The upper quartile, since noise adds faint members to any group. */
function quantileAbove(values: readonly number[]): number {
  return [...values].sort((a, b) => b - a)[values.length >> 2];
}
