// Computes rows: reads each part's inputs, and sends them through one native job.

import { ExgError } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { type JobArgs, type LateOut, runJob, stageOf, TINY_JOB } from "../../native/jobs";
import { whileFinite } from "../../native/non-finite";
import type { Execution } from "../execution";
import { levelsOf, MEASURES } from "../levels";
import type { Levels } from "../operators";
import { batchesOf, type Part, partsOf, type Span } from "./parts";
import { averageInto, type KeptReferences } from "./references";
import { type Block, type Group, groupsOf, nativeRows, type Row, rowOf, storedRowsOf } from "./rows";
import { resampleStepwise } from "./stepwise";

/** Row i goes to channel i of [channels, times] or, with `window`, of [epochs, channels, window]. */
export interface Target {
  /** Without it, the rows are only measured. */
  out?: LateOut;
  /** Where `out` is a list: the epochs in each array but the last. */
  epochsPerArray?: number;
  times?: number;
  window?: number;
  /** Whether `out` has not been touched yet. */
  isFresh?: boolean;
  /** Whether the filters work in float64. */
  isPrecise: boolean;
  /** Whether any constant may be taken off a row of an epoch, which keeps an offset out of float32. */
  isCentred?: boolean;
  /** Whether rounding counts against the standard deviation of all rows together, and not each one's own. */
  isPooled?: boolean;
  /** That standard deviation, where an earlier pass measured it. */
  deviation?: number;
  /** For calls that each make a few of the same channels. */
  references?: KeptReferences;
}

/** Runs `work` on a block, and names a sample of it that is not finite. */
function checked(
  { store, validator }: Group,
  { block, stored, stretches }: { block: Block; stored: readonly number[]; stretches: () => Stretch[] },
  call: CallOptions,
  work: Promise<void>,
): Promise<void> {
  return work.catch((error) => {
    if (!(error instanceof ExgError) || error.code !== "EXG_NON_FINITE") throw error;
    const { data, times, first, slots } = block;
    const chNames: string[] = [];
    for (const [i, slot] of slots.entries()) chNames[slot] = store.chNames[stored[i]];
    const segments = stretches().map(({ start, length }) => ({ start: start - first, length }));
    const where = {
      data: data instanceof Int16Array ? Float32Array.from(data) : data,
      shape: [data.length / times, times],
      chNames,
      rows: slots,
      segments,
      firstSample: first,
    };
    const region = { caller: validator?.label ?? "The pipeline", remedy: validator?.remedy, ...where };
    return whileFinite(region, call, () => Promise.reject(error));
  });
}

function asZeros(piece: Part["pieces"][number]): Part["pieces"][number] {
  const { length } = piece.keep;
  return { ...piece, length, stages: [], keep: { start: 0, length }, gap: "zeros" };
}

/** Makes the parts of one call of `fill`. */
class Filler {
  #reference: { pieces: Part["pieces"]; data: Float64Array } | undefined;
  #isFresh: boolean;

  constructor(
    private readonly execution: Execution,
    private readonly channels: number,
    private readonly target: Target,
  ) {
    this.#isFresh = target.isFresh ?? false;
  }

  /** The reference over a part's inputs, for channels that are read a few at a time. */
  async #referenceFor({ group, pieces, inputs }: Part): Promise<Float64Array> {
    if (this.#reference) return this.#reference.data;
    const { execution } = this;
    const data = execution.buffer(group.store, "reference", "float64", inputs.length);
    const sums = group.reference ?? [];
    const stored = storedRowsOf(sums);
    const step = execution.tileLength(stored.length * group.store.widthOf(stored));
    for (const { needs } of pieces) {
      for (let done = 0; done < needs.length; done += step) {
        const tile = { start: needs.start + done, length: Math.min(step, needs.length - done) };
        const block = await execution.read(group.store, stored, tile);
        const out = data.subarray(tile.start - inputs.start, tile.start - inputs.start + tile.length);
        await averageInto(execution, { reference: sums, stored, block }, tile.start, out);
      }
    }
    this.#reference = { pieces, data };
    return data;
  }

  /** Gives the measures of the part's rows. With `deviation`, rounding counts against that. */
  async run(
    part: Part,
    call: CallOptions,
    deviation: number | undefined = this.target.deviation,
  ): Promise<Float64Array> {
    return part.isStepwise
      ? this.#runStepwise(part, call, deviation)
      : this.#runWhole(part, call, deviation, this.target.isPrecise);
  }

  /** Rows that can't go stepwise, or that came out too rough or not finite, are read whole, a few at a time. */
  async #runStepwise(part: Part, call: CallOptions, deviation: number | undefined): Promise<Float64Array> {
    const { group, batch, pieces, inputs } = part;
    const { out, times: outTimes, window, isPrecise, isCentred: centred, isPooled } = this.target;
    const { start, length, stages, keep, at } = pieces[0];
    const segment = { start, length, stages, keep, outStart: at };
    const layout = {
      outChannels: this.channels,
      outTimes,
      window,
      epochsPerArray: this.target.epochsPerArray,
    };
    const args = out && {
      filters: group.chain.filters,
      segment,
      out,
      precise: isPrecise,
      centred,
      ...layout,
    };
    const memory = { isFresh: this.#isFresh, references: this.target.references };
    const done =
      args && (await resampleStepwise(this.execution, group, args, memory, stageOf(call, 0, 0.95)));
    if (done) this.#isFresh = false;
    const measures = done ?? new Float64Array(MEASURES * batch.length);
    const deviations = levelsOf(batch.length, [[batch, measures]]).deviation;
    const isDue = (i: number): boolean =>
      !done || !(done[MEASURES * i + MEASURES - 1] <= (deviation ?? deviations[isPooled ? batch.length : i]));
    const batches = batchesOf(group, inputs.length)
      .map((some) => some.filter(isDue))
      .filter((some) => some.length > 0);
    const rest = stageOf(call, done ? 0.95 : 0, 1);
    for (const [k, some] of batches.entries()) {
      const share = stageOf(rest, k / batches.length, (k + 1) / batches.length);
      const own = await this.#runWhole({ ...part, batch: some }, share, deviation, isPrecise || !!done);
      for (const [i, member] of some.entries())
        measures.set(own.subarray(MEASURES * i, MEASURES * (i + 1)), MEASURES * member);
    }
    if (batches.length === 0) call.onProgress?.(1);
    return measures;
  }

  async #runWhole(
    part: Part,
    call: CallOptions,
    deviation: number | undefined,
    isPrecise: boolean,
  ): Promise<Float64Array> {
    const { group, batch, pieces, inputs } = part;
    const { out, times: outTimes, window, isCentred, isPooled } = this.target;
    if (this.#reference?.pieces !== pieces) this.#reference = undefined;
    const sums = batch.map((i) => group.terms[i]);
    const isSplit = batch.length < group.terms.length && group.reference !== undefined;
    const average = isSplit && inputs.length > 0 ? await this.#referenceFor(part) : undefined;
    const stored = storedRowsOf(sums, isSplit ? undefined : group.reference);
    const block = await this.execution.read(group.store, stored, inputs);
    const reference = isSplit ? undefined : group.reference && nativeRows(group.reference, stored, block);
    const measures = new Float64Array(MEASURES * batch.length);
    const isZero = stored.length === 0 && !average;
    const args: JobArgs = {
      input: {
        data: block.data,
        times: block.times,
        rows: nativeRows(sums, stored, block),
        reference,
        average,
        averageStart: average && inputs.start - block.first,
      },
      filters: group.chain.filters,
      segments: (isZero ? pieces.map(asZeros) : pieces).map(({ start, length, stages, keep, at, gap }) => ({
        start: start - block.first,
        length,
        stages,
        keep,
        outStart: at,
        blank: gap === "zeros" || undefined,
        passesNonFinite: gap === "kept" || !group.validator || undefined,
      })),
      outRows: new Int32Array(batch.map((i) => group.members[i])),
      outChannels: this.channels,
      outTimes,
      window,
      epochsPerArray: this.target.epochsPerArray,
      measures,
      precise: isPrecise,
      centred: isCentred,
      pooled: isPooled,
      deviation,
      fresh: this.#isFresh,
      out,
    };
    this.#isFresh = false;
    const taps = group.chain.filters.reduce((sum, filter) => sum + filter.taps.length, 0);
    const isPlain = pieces.every(({ stages }) => stages.every(({ kind }) => kind === "fir"));
    // Even a short resampling is worth the pool, since its first call has to plan.
    const size = batch.length * (inputs.length + pieces.length * taps) + (isPlain ? 0 : TINY_JOB);
    const job = runJob("transformRows", args, call, size);
    const work = this.execution.readingAhead(job, group.store, stored, part.nextInputs);
    const stretches = (): Stretch[] => pieces.flatMap(({ needs, gap }) => (gap ? [] : needs));
    if (!isSplit) await checked(group, { block, stored, stretches }, call, work);
    else await work.catch((error) => this.#explain(part, stretches(), error));
    return measures;
  }

  /** A sample that is not finite may lie in any row of the reference, so all are searched. */
  async #explain({ group }: Part, stretches: readonly Stretch[], error: unknown): Promise<never> {
    if (!(error instanceof ExgError) || error.code !== "EXG_NON_FINITE") throw error;
    const { store, terms, reference, validator } = group;
    const rows = storedRowsOf(terms, reference).map((channel) => ({ ...rowOf(store, channel), validator }));
    await fill(
      this.execution,
      rows,
      stretches.map((stretch) => ({ ...stretch, at: 0 })),
      { isPrecise: true },
    );
    throw error;
  }
}

/** Computes the spans of `rows` into the target, and measures them. */
export async function fill(
  execution: Execution,
  rows: readonly Row[],
  spans: readonly Span[],
  target: Target,
  call: CallOptions = execution.quiet,
): Promise<Levels> {
  const parts = groupsOf(rows).flatMap((group) => partsOf(group, spans, execution.freeBytes, target.window));
  const filler = new Filler(execution, rows.length, target);
  const measures: Float64Array[] = [];
  for (const [i, part] of parts.entries())
    measures.push(await filler.run(part, stageOf(call, i / parts.length, (i + 1) / parts.length)));
  const measured = (): Levels =>
    levelsOf(
      rows.length,
      parts.map(({ group, batch }, i) => [batch.map((member) => group.members[member]), measures[i]]),
    );
  const levels = measured();
  const isJudged = parts.length === 1 && !parts[0].isStepwise;
  if (!target.isPooled || target.deviation !== undefined || isJudged) return levels;
  // A part much louder than the whole judged its float32 rounding too kindly.
  const deviation = levels.deviation[rows.length];
  for (const [i, part] of parts.entries()) {
    if (measures[i].some((least, k) => k % MEASURES === MEASURES - 1 && least > deviation))
      measures[i] = await filler.run(part, execution.quiet, deviation);
  }
  return measured();
}
