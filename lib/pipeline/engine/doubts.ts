// A step that doubts its input has no samples to look at in a fused pass. So stored samples are probed as they pass
// by, and only if those give cause is the step's own input computed and judged, as the step alone would.

import { range } from "../../model/channels";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import { runJob } from "../../native/jobs";
import { plainRows } from "../../native/rows";
import { placeProbes } from "../../steps/doubts/sample";
import type { Judge } from "../../steps/shared/operations";
import type { Execution } from "./execution";
import { lazyRecording } from "./lazy";
import { type Block, type Group, groupsOf, nativeRows, type Signal, storedRowsOf } from "./rows";

const BRIEF_SAMPLES = 4096;

function isSame(a: readonly Stretch[], b: readonly Stretch[]): boolean {
  return (
    a.length === b.length && a.every(({ start, length }, i) => start === b[i].start && length === b[i].length)
  );
}

/** A group's stored rows at the probes. */
class GroupProbes {
  readonly #columns: Float64Array;
  readonly #isHighPassed: boolean;
  readonly #stored: number[];
  readonly #values: Float64Array;
  /** For each stored row, the stretches whose probes have been taken. */
  readonly #seen: Stretch[][];

  constructor(
    private readonly execution: Execution,
    readonly group: Group,
    segments: readonly Stretch[],
    isBrief: boolean,
  ) {
    const { store, chain, terms, reference } = group;
    this.#stored = storedRowsOf(terms, reference);
    const all = chain.links.some((link) => !link.fir) ? chain.segments : segments;
    const probed = isBrief ? [{ start: all[0].start, length: Math.min(all[0].length, BRIEF_SAMPLES) }] : all;
    const { columns, isHighPassed } = placeProbes(
      probed,
      terms.length,
      chain.highPass && chain.highPass / store.sfreq,
    );
    this.#columns = new Float64Array(columns);
    this.#isHighPassed = isHighPassed;
    this.#values = execution.room(
      this,
      "probes",
      "float64",
      Math.max(this.#stored.length, 1) * columns.length,
    );
    this.#seen = this.#stored.map(() => []);
    if (store.isHeld) return;
    const watch = (rows: readonly number[], stretch: Stretch, block: Block): Promise<void> =>
      this.#take(rows, stretch, block);
    execution.watchers.set(store, [...(execution.watchers.get(store) ?? []), watch]);
  }

  async #take(rows: readonly number[], { start, length }: Stretch, block: Block): Promise<void> {
    const end = start + length;
    const [taken, outRows] = [[] as number[], [] as number[]];
    rows.forEach((row, i) => {
      const place = this.#stored[i] === row ? i : this.#stored.indexOf(row);
      const seen = this.#seen[place];
      const last = seen?.at(-1);
      const follows = last !== undefined && last.start <= start && start <= last.start + last.length;
      if (!seen || (follows && end <= last.start + last.length)) return;
      if (follows) last.length = end - last.start;
      else seen.push({ start, length });
      taken.push(i);
      outRows.push(place);
    });
    if (taken.length === 0 || !this.#columns.some((column) => column >= start && column < end)) return;
    const own = plainRows(taken.map((i) => block.slots[i]));
    taken.forEach((i, k) => {
      own.gain[k] = block.gain?.[i] ?? 1;
      own.offset[k] = block.offset?.[i] ?? 0;
    });
    const input = { data: block.data, times: block.times, rows: own };
    const args = {
      input,
      columns: this.#columns,
      first: block.first,
      start,
      end,
      outRows: Int32Array.from(outRows),
      out: this.#values,
    };
    // Each probe is a miss in the cache.
    await runJob(
      "gatherColumns",
      args,
      this.execution.quiet,
      (16 * taken.length * this.#columns.length * length) / this.group.store.times,
    );
  }

  /** Reads the probes that no pass came by. */
  async #readRest(): Promise<void> {
    const { execution } = this;
    const { store } = this.group;
    // Most rows were read together, so few of these differ.
    const patterns = this.#seen.filter((seen, i) => i === 0 || !isSame(seen, this.#seen[i - 1]));
    const isSeen = (column: number): boolean =>
      patterns.every((seen) => seen.some(({ start, length }) => column >= start && column < start + length));
    const stretches: Stretch[] = store.isHeld ? [{ start: 0, length: store.times }] : [];
    const missed = store.isHeld ? [] : this.#columns.filter((column) => !isSeen(column)).sort();
    const longest =
      missed.length > 0 ? execution.tileLength(this.#stored.length * store.widthOf(this.#stored)) : 0;
    for (const column of missed) {
      const last = stretches.at(-1);
      if (last && column < last.start + longest) last.length = column + 1 - last.start;
      else stretches.push({ start: column, length: 1 });
    }
    for (const stretch of stretches)
      await this.#take(this.#stored, stretch, await execution.read(store, this.#stored, stretch));
  }

  /** The standard deviation of each of the group's rows before their chain, and then 1 if they are all alike. */
  async measure(): Promise<Float64Array> {
    await this.#readRest();
    const { terms, reference } = this.group;
    const block = {
      data: this.#values,
      times: this.#columns.length,
      first: 0,
      slots: range(this.#stored.length),
    };
    const rows = nativeRows(terms, this.#stored, block);
    const input = {
      data: block.data,
      times: block.times,
      rows,
      reference: reference && nativeRows(reference, this.#stored, block),
    };
    const out = new Float64Array(terms.length + 1);
    await runJob(
      "measureProbes",
      { input, highPassed: this.#isHighPassed, out },
      this.execution.quiet,
      this.#values.length,
    );
    return out;
  }
}

export class Doubt {
  /** Stands among the warnings until the verdict replaces it. */
  readonly placeholder: Warning = { code: "", message: "" };
  readonly #groups: GroupProbes[];
  #verdict: Warning[] | undefined;

  constructor(
    private readonly execution: Execution,
    private readonly signal: Signal,
    private readonly operation: Judge,
  ) {
    const segments = segmentsOf(signal.header);
    const rows = operation.channels.map((channel) => signal.rows[channel]);
    const isIdle = execution.settings.isDry || segments.length === 0;
    if (isIdle) this.#verdict = [];
    this.#groups = isIdle
      ? []
      : groupsOf(rows).map((group) => new GroupProbes(execution, group, segments, operation.isBrief));
  }

  async #suspects(): Promise<boolean> {
    const levels = [];
    let isAlike = true;
    for (const each of this.#groups) {
      const measured = await each.measure();
      for (const [i, member] of each.group.members.entries())
        levels[member] = { mean: 0, deviation: measured[i] };
      isAlike &&= measured.at(-1) === 1;
    }
    return this.operation.suspects(
      levels,
      isAlike,
      this.#groups.every(({ group }) => group.chain.links.length === 0),
    );
  }

  async verdict(): Promise<Warning[]> {
    const { execution, signal, operation } = this;
    this.#verdict ??= (await this.#suspects())
      ? await operation.judge(lazyRecording(execution, signal, execution.quiet)[0])
      : [];
    return this.#verdict;
  }
}
