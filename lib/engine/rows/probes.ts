// A few samples of a group's stored rows, taken as they pass by, as a hint of each row's level.

import type { Stretch } from "../../model/segments";
import { runJob } from "../../native/jobs";
import type { Level } from "../../native/probes";
import { perform } from "../../native/work";
import type { Execution } from "../execution";
import { measureProbes, type ProbePlan } from "./probe-plan";
import type { Block, Store } from "./rows";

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
  readonly #values: Float64Array;
  /** For each row of the store, the stretches whose probes have been taken. */
  readonly #seen: Stretch[][] = [];

  constructor(
    private readonly execution: Execution,
    readonly store: Store,
    private readonly plan: ProbePlan,
  ) {
    for (const row of plan.stored) this.#seen[row] = [];
    this.#values = execution.buffer(this, "probes", "float64", plan.size);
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
      starts.push(block.slots[i] * block.times, this.plan.startOf[row]);
      scales.push(block.gain?.[i] ?? 1, block.offset?.[i] ?? 0);
    });
    if (starts.length === 0) return;
    const { columns } = this.plan;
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
    const { store } = this;
    const { columns, stored } = this.plan;
    const { start, length } = hullOf(columns);
    const open = stored.map((row) => this.#seen[row]).filter((seen) => !covers(seen, start, length));
    if (open.length === 0) return [];
    if (store.isHeld) return [{ start: 0, length: store.times }];
    // Most rows were read together, so few of these differ.
    const patterns = open.filter((seen, i) => i === 0 || !isSame(seen, open[i - 1]));
    const missed = columns.filter((column) => !patterns.every((seen) => covers(seen, column, 1)));
    const longest = this.execution.tileLength(stored.length * store.widthOf(stored));
    const stretches: Stretch[] = [];
    for (const column of missed.sort()) {
      const last = stretches.at(-1);
      if (last && column < last.start + longest) last.length = column + 1 - last.start;
      else stretches.push({ start: column, length: 1 });
    }
    return stretches;
  }

  /** As `measureProbes`. */
  async measure(levels: Level[]): Promise<boolean> {
    const { execution, store, plan } = this;
    for (const stretch of this.#missed())
      await this.#take(plan.stored, stretch, await execution.read(store, plan.stored, stretch));
    return perform(measureProbes(plan, this.#values, levels), execution.quiet);
  }
}
