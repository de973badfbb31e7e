// A step that doubts its input has no samples to look at in a fused pass. So stored samples are probed as they pass
// by, and only if those give cause is the step's own input computed and judged, as the step alone would.

import { range } from "../../model/channels";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Warning } from "../../model/types";
import { plainRows } from "../../native/rows";
import { levelsAt, type Probes, placeProbes } from "../../steps/doubts/sample";
import type { Judge, Term } from "../../steps/shared/operations";
import type { Execution } from "./execution";
import { lazyRecording } from "./lazy";
import { type Block, type Group, groupsOf, type Signal, storedRowsOf } from "./rows";

const BRIEF_SAMPLES = 4096;

/** A group's stored rows at the probes. */
class GroupProbes {
  readonly #probes: Probes;
  readonly #stored: number[];
  readonly #placeOf: Map<number, number>;
  readonly #values: Float64Array;
  readonly #isSeen: Uint8Array;

  constructor(
    private readonly execution: Execution,
    readonly group: Group,
    segments: readonly Stretch[],
    isBrief: boolean,
  ) {
    const { store, chain, terms, reference } = group;
    this.#stored = storedRowsOf(terms, reference);
    this.#placeOf = new Map(this.#stored.map((row, i) => [row, i]));
    const highPass = chain.highPass && chain.highPass / store.sfreq;
    const isResampled = chain.links.some((link) => !link.fir);
    const [first, ...rest] = isResampled ? chain.segments : segments;
    const probed = isBrief
      ? [{ start: first.start, length: Math.min(first.length, BRIEF_SAMPLES) }]
      : [first, ...rest];
    this.#probes = placeProbes(probed, terms.length, highPass);
    this.#values = new Float64Array(this.#stored.length * this.#probes.columns.length);
    this.#isSeen = new Uint8Array(this.#values.length);
    if (store.isHeld) return;
    const watch = (rows: readonly number[], stretch: Stretch, block: Block): void =>
      this.#take(rows, stretch, block);
    execution.watchers.set(store, [...(execution.watchers.get(store) ?? []), watch]);
  }

  #take(
    rows: readonly number[],
    { start, length }: Stretch,
    { data, times, first, slots, gain, offset }: Block,
  ): void {
    const { columns } = this.#probes;
    const within: number[] = [];
    for (let p = 0; p < columns.length; p++)
      if (columns[p] >= start && columns[p] < start + length) within.push(p);
    const [values, isSeen] = [this.#values, this.#isSeen];
    rows.forEach((row, i) => {
      const place = this.#placeOf.get(row);
      if (place === undefined) return;
      const [from, to] = [slots[i] * times - first, place * columns.length];
      const [scale, shift] = [gain?.[i] ?? 1, offset?.[i] ?? 0];
      for (const p of within) {
        if (isSeen[to + p]) continue;
        values[to + p] = data[from + columns[p]] * scale + shift;
        isSeen[to + p] = 1;
      }
    });
  }

  /** Reads the probes that no pass came by. */
  async #readRest(): Promise<void> {
    const { execution, group } = this;
    const { columns } = this.#probes;
    const missed = new Set<number>();
    for (let i = this.#isSeen.indexOf(0); i >= 0 && !group.store.isHeld; i = this.#isSeen.indexOf(0, i + 1))
      missed.add(columns[i % columns.length]);
    const stretches: Stretch[] = group.store.isHeld ? [{ start: 0, length: group.store.times }] : [];
    const longest = execution.tileLength(this.#stored.length * group.store.widthOf(this.#stored));
    for (const column of [...missed].sort((a, b) => a - b)) {
      const last = stretches.at(-1);
      if (last && column < last.start + longest) last.length = column + 1 - last.start;
      else stretches.push({ start: column, length: 1 });
    }
    for (const stretch of stretches)
      this.#take(this.#stored, stretch, await execution.read(group.store, this.#stored, stretch));
  }

  /** The group's rows before their chain, [rows, probes]. */
  async sample(): Promise<{ values: Float64Array; probes: Probes }> {
    await this.#readRest();
    const count = this.#probes.columns.length;
    const add = (sum: readonly Term[], weight: number, out: Float64Array, at: number): void => {
      for (const { channel, gain } of sum) {
        const from = (this.#placeOf.get(channel) as number) * count;
        for (let p = 0; p < count; p++) out[at + p] += weight * gain * this.#values[from + p];
      }
    };
    const { terms, reference = [] } = this.group;
    const shared = new Float64Array(count);
    for (const sum of reference) add(sum, -1 / reference.length, shared, 0);
    const values = new Float64Array(terms.length * count);
    terms.forEach((sum, row) => {
      values.set(shared, row * count);
      add(sum, 1, values, row * count);
    });
    return { values, probes: { ...this.#probes, columns: this.#probes.columns.map((_, p) => p) } };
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
      const { values, probes } = await each.sample();
      const { members } = each.group;
      const count = probes.columns.length;
      for (const [i, level] of levelsAt(probes, values, count, plainRows(range(members.length))).entries())
        levels[members[i]] = level;
      isAlike &&= values.every((value, i) => value === values[i % count]);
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
