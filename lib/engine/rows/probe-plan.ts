// Where a group's stored rows are probed, and the level of each of its rows that the probes then show.

import type { Stretch } from "../../model/segments";
import { type Level, placeProbes } from "../../native/probes";
import type { Work } from "../../native/work";
import type { Term } from "../operators";
import { type Block, type Group, storedRowsOf } from "./rows";

const BRIEF_SAMPLES = 4096;
const VALUES_PER_SLICE = 2 ** 15;

/** It depends on the header alone, and refers to no store. */
export interface ProbePlan extends Pick<Group, "members" | "terms" | "reference"> {
  columns: Uint32Array;
  isHighPassed: boolean;
  stored: number[];
  /** For a row of the store, where its probes begin among the values. */
  startOf: number[];
  /** The number of values: the probes of each stored row, and then three rows to work in. */
  size: number;
}

export function planProbes(group: Group, segments: readonly Stretch[], isBrief: boolean): ProbePlan {
  const { store, chain, members, terms, reference } = group;
  const { highPass } = chain;
  const all = chain.links.some((link) => !link.fir) ? chain.segments : segments;
  const probed = isBrief ? [{ start: all[0].start, length: Math.min(all[0].length, BRIEF_SAMPLES) }] : all;
  const { columns, isHighPassed } = placeProbes(probed, terms.length, highPass && highPass / store.sfreq);
  const stored = storedRowsOf(terms, reference);
  const startOf: number[] = [];
  for (let i = 0; i < stored.length; i++) startOf[stored[i]] = i * columns.length;
  const size = (stored.length + 3) * columns.length;
  return { members, terms, reference, columns, isHighPassed, stored, startOf, size };
}

/** Takes all the probes from one block, which has the stored rows `rows` or, without them, all in their order. */
export function gatherProbes(
  plan: ProbePlan,
  block: Block,
  rows: readonly number[] | undefined,
  values: Float64Array,
): void {
  const { stored, columns, startOf } = plan;
  for (const row of stored) {
    const place = rows ? rows.indexOf(row) : row;
    const from = (rows ? block.slots[place] : row) * block.times - block.first;
    const gain = block.gain ? block.gain[place] : 1;
    const offset = block.offset ? block.offset[place] : 0;
    if (gain === 0) values.fill(offset, startOf[row], startOf[row] + columns.length);
    else pick(block.data, from, columns, gain, offset, values, startOf[row]);
  }
}

function pick(
  data: Block["data"],
  from: number,
  columns: Uint32Array,
  gain: number,
  offset: number,
  out: Float64Array,
  to: number,
): void {
  for (let p = 0; p < columns.length; p++) out[to + p] = data[from + columns[p]] * gain + offset;
}

/**
 * Sets the members' entries of `levels`, as they are before their chain and about their own mean.
 * Gives whether they are all alike.
 */
export function* measureProbes(plan: ProbePlan, values: Float64Array, levels: Level[]): Work<boolean> {
  const { members, terms, reference = [], startOf } = plan;
  const count = plan.columns.length;
  const own = plan.stored.length * count;
  const lead = own + count;
  const mean = lead + count;
  const slice = Math.ceil(VALUES_PER_SLICE / count);
  values.fill(0, mean, mean + count);
  // Summed as differences from the first row, so that equal rows cancel exactly.
  for (let r = 0; r < reference.length; r++) {
    sum(values, count, startOf, reference[r], r === 0 ? lead : own);
    if (r > 0) addDifference(values, count, own, lead, mean);
    if (r % slice === slice - 1) yield;
  }
  for (let p = 0; p < count && reference.length > 0; p++)
    values[mean + p] = values[lead + p] + values[mean + p] / reference.length;
  const deviationOf = plan.isHighPassed ? highPassedDeviation : plainDeviation;
  let isAlike = true;
  for (let r = 0; r < terms.length; r++) {
    const [term] = terms[r];
    let deviation: number;
    if (!isAlike && reference.length === 0 && terms[r].length === 1 && term.gain !== 0) {
      deviation = Math.abs(term.gain) * deviationOf(values, count, startOf[term.channel]);
    } else {
      const at = r === 0 ? lead : own;
      sum(values, count, startOf, terms[r], at);
      if (reference.length > 0) subtract(values, count, mean, at);
      isAlike &&= isEqual(values, count, at, lead);
      deviation = deviationOf(values, count, at);
    }
    levels[members[r]] = { mean: 0, deviation };
    if (r % slice === slice - 1) yield;
  }
  return isAlike;
}

// These work on rows of `count` values, each given by where it begins.

function sum(
  values: Float64Array,
  count: number,
  startOf: readonly number[],
  terms: readonly Term[],
  to: number,
): void {
  values.fill(0, to, to + count);
  for (const { channel, gain } of terms) if (gain !== 0) addScaled(values, count, startOf[channel], gain, to);
}

function addScaled(values: Float64Array, count: number, a: number, gain: number, to: number): void {
  for (let p = 0; p < count; p++) values[to + p] += gain * values[a + p];
}

function addDifference(values: Float64Array, count: number, a: number, b: number, to: number): void {
  for (let p = 0; p < count; p++) values[to + p] += values[a + p] - values[b + p];
}

function subtract(values: Float64Array, count: number, a: number, from: number): void {
  for (let p = 0; p < count; p++) values[from + p] -= values[a + p];
}

function isEqual(values: Float64Array, count: number, a: number, b: number): boolean {
  for (let p = 0; p < count; p++) if (values[a + p] !== values[b + p]) return false;
  return true;
}

function plainDeviation(values: Float64Array, count: number, at: number): number {
  let sum = 0;
  let squares = 0;
  for (let p = at; p < at + count; p++) {
    const value = values[p] - values[at];
    sum += value;
    squares += value * value;
  }
  const variance = squares / count - (sum / count) ** 2;
  return variance > 0 ? Math.sqrt(variance) : 0;
}

/** Three columns make one second difference, which has six times the variance of white noise. */
function highPassedDeviation(values: Float64Array, count: number, at: number): number {
  let squares = 0;
  for (let p = at; p < at + count; p += 3) {
    const bend = values[p] - 2 * values[p + 1] + values[p + 2];
    squares += bend * bend;
  }
  return Math.sqrt(squares / (2 * count));
}
