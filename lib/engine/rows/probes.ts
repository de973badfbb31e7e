// A few samples of a group's stored rows, taken as they pass by, as a hint of each row's level.

import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import { runJob } from "../../native/jobs";
import { type Level, placeProbes } from "../../native/probes";
import type { Execution } from "../execution";
import type { Term } from "../operators";
import { type Block, type Group, storedRowsOf } from "./rows";

const BRIEF_SAMPLES = 4096;
const VALUES_PER_SLICE = 2 ** 15;

function covers(seen: readonly Stretch[], start: number, length: number): boolean {
  for (const own of seen) if (own.start <= start && start + length <= own.start + own.length) return true;
  return false;
}

function hullOf(columns: Uint32Array): Stretch {
  let start = columns[0];
  let last = start;
  for (let p = 1; p < columns.length; p++) {
    start = Math.min(start, columns[p]);
    last = Math.max(last, columns[p]);
  }
  return { start, length: last + 1 - start };
}

function isSame(a: readonly Stretch[], b: readonly Stretch[]): boolean {
  return (
    a.length === b.length && a.every(({ start, length }, i) => start === b[i].start && length === b[i].length)
  );
}

export class GroupProbes {
  readonly #columns: Uint32Array;
  /** From the first probe to the last. */
  readonly #span: Stretch;
  readonly #isHighPassed: boolean;
  readonly #stored: number[];
  /** For a row of the store, where its probes begin in `#values`. */
  readonly #startOf: number[] = [];
  /** The probes of each stored row, and then three rows to work in. */
  readonly #values: Float64Array;
  /** For each row of the store, the stretches whose probes have been taken. */
  readonly #seen: Stretch[][] = [];

  constructor(
    private readonly execution: Execution,
    readonly group: Group,
    segments: readonly Stretch[],
    isBrief: boolean,
  ) {
    const { store, chain, terms, reference } = group;
    const { highPass } = chain;
    const all = chain.links.some((link) => !link.fir) ? chain.segments : segments;
    const probed = isBrief ? [{ start: all[0].start, length: Math.min(all[0].length, BRIEF_SAMPLES) }] : all;
    const { columns, isHighPassed } = placeProbes(probed, terms.length, highPass && highPass / store.sfreq);
    this.#columns = columns;
    this.#isHighPassed = isHighPassed;
    this.#stored = storedRowsOf(terms, reference);
    this.#span = hullOf(columns);
    this.#stored.forEach((row, i) => {
      this.#startOf[row] = i * columns.length;
      this.#seen[row] = [];
    });
    this.#values = execution.buffer(this, "probes", "float64", (this.#stored.length + 3) * columns.length);
    if (store.isHeld) return;
    const watchers = execution.watchers.get(store) ?? [];
    execution.watchers.set(store, [...watchers, (rows, stretch, block) => this.#take(rows, stretch, block)]);
  }

  async #take(rows: readonly number[], { start, length }: Stretch, block: Block): Promise<void> {
    const end = start + length;
    const starts: number[] = [];
    const scales: number[] = [];
    rows.forEach((row, i) => {
      const seen = this.#seen[row];
      const last = seen?.at(-1);
      const follows = last !== undefined && last.start <= start && start <= last.start + last.length;
      if (!seen || (follows && end <= last.start + last.length)) return;
      if (follows) last.length = end - last.start;
      else seen.push({ start, length });
      starts.push(block.slots[i] * block.times, this.#startOf[row]);
      scales.push(block.gain?.[i] ?? 1, block.offset?.[i] ?? 0);
    });
    if (starts.length === 0) return;
    const columns = this.#columns;
    const probes: number[] = [];
    for (let p = 0; p < columns.length; p++)
      if (columns[p] >= start && columns[p] < end) probes.push(columns[p] - block.first, p);
    if (probes.length === 0) return;
    const args = {
      data: block.data,
      rows: new Float64Array(starts),
      scales: new Float64Array(scales),
      probes: new Float64Array(probes),
      out: this.#values,
    };
    // Each probe may be a miss in the cache, which is worth four samples.
    await runJob("gatherProbes", args, this.execution.quiet, starts.length * probes.length);
  }

  /** Stretches that cover the probes which no pass came by. */
  #missed(): Stretch[] {
    const { store } = this.group;
    const { start, length } = this.#span;
    const open = this.#stored.map((row) => this.#seen[row]).filter((seen) => !covers(seen, start, length));
    if (open.length === 0) return [];
    if (store.isHeld) return [{ start: 0, length: store.times }];
    // Most rows were read together, so few of these differ.
    const patterns = open.filter((seen, i) => i === 0 || !isSame(seen, open[i - 1]));
    const missed = this.#columns.filter((column) => !patterns.every((seen) => covers(seen, column, 1)));
    const longest = this.execution.tileLength(this.#stored.length * store.widthOf(this.#stored));
    const stretches: Stretch[] = [];
    for (const column of missed.sort()) {
      const last = stretches.at(-1);
      if (last && column < last.start + longest) last.length = column + 1 - last.start;
      else stretches.push({ start: column, length: 1 });
    }
    return stretches;
  }

  /**
   * Sets the members' entries of `levels`, as they are before their chain and about their own mean.
   * Gives whether they are all alike.
   */
  async measure(levels: Level[]): Promise<boolean> {
    const { execution } = this;
    const { store, members, terms, reference = [] } = this.group;
    for (const stretch of this.#missed())
      await this.#take(this.#stored, stretch, await execution.read(store, this.#stored, stretch));
    const values = this.#values;
    const count = this.#columns.length;
    const own = this.#stored.length * count;
    const lead = own + count;
    const mean = lead + count;
    const slice = Math.ceil(VALUES_PER_SLICE / count);
    values.fill(0, mean, mean + count);
    // Summed as differences from the first row, so that equal rows cancel exactly.
    for (let r = 0; r < reference.length; r++) {
      sum(values, count, this.#startOf, reference[r], r === 0 ? lead : own);
      if (r > 0) addDifference(values, count, own, lead, mean);
      if (r % slice === slice - 1) await yieldToEventLoop(execution.quiet.signal);
    }
    for (let p = 0; p < count && reference.length > 0; p++)
      values[mean + p] = values[lead + p] + values[mean + p] / reference.length;
    const deviationOf = this.#isHighPassed ? highPassedDeviation : plainDeviation;
    let isAlike = true;
    for (let r = 0; r < terms.length; r++) {
      const [term] = terms[r];
      let deviation: number;
      if (!isAlike && reference.length === 0 && terms[r].length === 1 && term.gain !== 0) {
        deviation = Math.abs(term.gain) * deviationOf(values, count, this.#startOf[term.channel]);
      } else {
        const at = r === 0 ? lead : own;
        sum(values, count, this.#startOf, terms[r], at);
        if (reference.length > 0) subtract(values, count, mean, at);
        isAlike &&= isEqual(values, count, at, lead);
        deviation = deviationOf(values, count, at);
      }
      levels[members[r]] = { mean: 0, deviation };
      if (r % slice === slice - 1) await yieldToEventLoop(execution.quiet.signal);
    }
    return isAlike;
  }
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
