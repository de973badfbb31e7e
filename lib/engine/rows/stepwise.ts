// FFT resampling of a long segment in one reading of its store. The resampler's first pass goes through the tiles
// with all rows at once, and parks what it finds in the memory of the result. Its second pass needs no input.

import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { type LateOut, runJob, runNow, stageOf } from "../../native/jobs";
import type { Fir, Segment } from "../../native/rows";
import type { Execution } from "../execution";
import { MEASURES } from "../levels";
import { tuning } from "../tuning";
import { hullOf } from "./parts";
import { averageInto, type KeptReferences } from "./references";
import { type Group, nativeRows, storedRowsOf } from "./rows";

/** What the three native jobs share (native/jobs/stepwise_jobs.cc). The names are those of `transformRows`. */
export type StepwiseArgs = {
  filters: Fir[];
  segment: Segment;
  out: LateOut;
  epochsPerArray?: number;
  outChannels: number;
  outTimes?: number;
  window?: number;
  precise: boolean;
  centred?: boolean;
};

/** The share of the time that the first pass takes. */
const FIRST_PASS = 0.6;

interface Plan {
  /** What a row needs between the calls, beside its place in the result. */
  stateBytes: number;
  /** For each step, the stretch of the segment that it reads. */
  inputs: Stretch[];
}

/** Undefined where the stages, the lengths or the padding don't allow it. */
function planOf(args: StepwiseArgs): Plan | undefined {
  const sizes = new Float64Array(2);
  const ask = (inputs: Float64Array): void =>
    runNow("planStepwise", { ...args, out: args.out(), outRows: new Int32Array(1), sizes, inputs });
  ask(new Float64Array(0));
  const [steps, stateBytes] = sizes;
  if (steps === 0) return undefined;
  const pairs = new Float64Array(2 * steps);
  ask(pairs);
  const inputs = Array.from({ length: steps }, (_, i) => ({ start: pairs[2 * i], length: pairs[2 * i + 1] }));
  return { stateBytes, inputs };
}

interface Tile extends Stretch {
  firstStep: number;
  steps: number;
}

/** Joins the steps whose inputs touch, up to `longest` samples. */
function tilesOf(inputs: readonly Stretch[], longest: number): Tile[] {
  const tiles: Tile[] = [];
  for (const [step, stretch] of inputs.entries()) {
    const last = tiles.at(-1);
    const hull = hullOf(last, stretch);
    if (last && hull.length <= Math.min(Math.max(longest, last.length), last.length + stretch.length))
      Object.assign(last, hull, { steps: last.steps + 1 });
    else tiles.push({ ...stretch, firstStep: step, steps: 1 });
  }
  return tiles;
}

/** The rows that one reading takes, and their states. */
function statesFor(
  execution: Execution,
  { stateBytes }: Plan,
  total: number,
): { rows: number; states: Uint8Array } {
  const most = Math.max(Math.min(Math.floor(execution.freeBytes / 2 / stateBytes), total), 1);
  const rows = Math.ceil(total / Math.ceil(total / most));
  const { buffer } = execution.buffer(execution, "states", "float64", Math.ceil((rows * stateBytes) / 8));
  return { rows, states: new Uint8Array(buffer, 0, rows * stateBytes) };
}

/** Gives the measures of all the group's rows, or undefined if the segment can't be done this way. */
export async function resampleStepwise(
  execution: Execution,
  group: Group,
  shared: StepwiseArgs,
  { isFresh, references }: { isFresh: boolean; references?: KeptReferences },
  call: CallOptions,
): Promise<Float64Array | undefined> {
  const plan = planOf(shared);
  if (!plan) return undefined;
  const { store, terms, members } = group;
  const kept = references?.of(group, shared.segment);
  const { rows, states } = statesFor(execution, plan, members.length);
  const { start, length } = shared.segment;
  const measures = new Float64Array(MEASURES * members.length);
  for (let first = 0; first < members.length; first += rows) {
    const sums = terms.slice(first, first + rows);
    const own = stageOf(call, first / members.length, (first + sums.length) / members.length);
    const outRows = new Int32Array(members.slice(first, first + rows));
    const args = { outRows, states: states.subarray(0, sums.length * plan.stateBytes), ...shared };
    const reference = kept?.isKnown ? undefined : group.reference;
    const stored = storedRowsOf(sums, reference);
    const column = stored.length * store.widthOf(stored);
    const room = execution.freeBytes - states.length;
    const tiles = tilesOf(plan.inputs, Math.min(tuning.blockBytes / 2, room / 4) / column);
    // The blocks of a long filter, for many channels, would make too large a tile.
    if (tiles.some((tile) => tile.length * column > room)) return undefined;
    const stretches = tiles.map((tile) => ({ start: start + tile.start, length: tile.length }));
    for (const [i, tile] of tiles.entries()) {
      const block = await execution.read(store, stored, stretches[i]);
      const at = stretches[i].start - block.first;
      const average = kept?.mean.subarray(tile.start, tile.start + tile.length);
      const input = {
        data: block.data,
        times: block.times,
        rows: nativeRows(sums, stored, block),
        reference: reference && !average ? nativeRows(reference, stored, block) : undefined,
        average,
        averageStart: at,
      };
      const place = { input, column: at, fresh: isFresh && first + i === 0 };
      const share = stageOf(own, (FIRST_PASS * i) / tiles.length, (FIRST_PASS * (i + 1)) / tiles.length);
      const work = async (): Promise<void> => {
        if (reference && average)
          await averageInto(execution, { reference, stored, block }, stretches[i].start, average);
        await runJob("stepStepwise", { ...place, ...tile, ...args }, share, sums.length * length);
      };
      await execution.readingAhead(work(), store, stored, stretches[i + 1]);
    }
    if (kept) kept.isKnown = true;
    const ends = { measures: measures.subarray(MEASURES * first, MEASURES * (first + sums.length)), ...args };
    await runJob("finishStepwise", ends, stageOf(own, FIRST_PASS, 1), sums.length * length);
  }
  return measures;
}
