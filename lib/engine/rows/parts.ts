// Splits the making of some rows into parts that each read a little memory: stretches of time, and where that is
// not enough, a few channels at a time. Nothing here depends on the thread count.

import { range } from "../../model/channels";
import type { Stretch } from "../../model/segments";
import { SEGMENTS_A_JOB } from "../../native/rows";
import { tuning } from "../tuning";
import type { Piece } from "./chain";
import { type Group, storedRowsOf } from "./rows";

/** A tile reads its chain's reach again at both ends, so it should be this many times as long. */
const REACHES_PER_TILE = 32;

/** A stretch of the output, and the column or epoch of the target at which it begins. */
export interface Span extends Stretch {
  at: number;
}

export interface Part {
  group: Group;
  /** Indices into the group's members. */
  batch: number[];
  pieces: (Piece & { at: number })[];
  /** What they read. */
  inputs: Stretch;
  /** What the next part reads, if that has the same rows. */
  nextInputs?: Stretch;
  /** It has all members, and one long piece with an FFT resampler: see stepwise.ts. */
  isStepwise?: boolean;
}

export function hullOf(a: Stretch | undefined, b: Stretch): Stretch {
  if (!a || a.length === 0) return b;
  if (b.length === 0) return a;
  const start = Math.min(a.start, b.start);
  return { start, length: Math.max(a.start + a.length, b.start + b.length) - start };
}

/** The inputs that a part should cover. */
function tileLength({ store, chain, terms, reference }: Group): number {
  if (store.isHeld) return Number.POSITIVE_INFINITY;
  const stored = storedRowsOf(terms, reference);
  const column = Math.max(stored.length, 1) * store.widthOf(stored);
  const reach = Math.min(chain.geometry.reach + (store.reach ?? 0), store.times);
  const efficient = Math.min(REACHES_PER_TILE * reach, tuning.blockBytes / column - 2 * reach);
  // Longer ones are better still, as long as the next can be read meanwhile.
  const ample = Math.min(4 * REACHES_PER_TILE * reach, (0.45 * tuning.blockBytes) / column - 2 * reach);
  return Math.ceil(Math.max(tuning.tileBytes / column, efficient, store.canKeepLast ? ample : 0, 8 * reach));
}

/** Members in order, as many at a time as have their stored rows in `bytes`. */
export function batchesOf({ store, terms, reference }: Group, times: number): number[][] {
  const stored = storedRowsOf(terms, reference);
  const most = Math.max(Math.floor(tuning.blockBytes / (times * store.widthOf(stored))), 2);
  if (store.isHeld || stored.length <= most) return [range(terms.length)];
  // An even number keeps two threads busy.
  const size = most > 2 ? most - (most % 2) : most;
  const batches: number[][] = [[]];
  let used = new Set<number>();
  terms.forEach((sum, i) => {
    for (const { channel } of sum) used.add(channel);
    if (used.size > size && sum.length > 0) {
      batches.push([]);
      used = new Set(sum.map(({ channel }) => channel));
    }
    batches[batches.length - 1].push(i);
  });
  return batches;
}

/** With a `window`, each span lies within one segment of the chain, and is cut at whole epochs only. */
export function partsOf(group: Group, spans: readonly Span[], freeBytes: number, window: number = 1): Part[] {
  const { chain, store, terms, reference } = group;
  const stored = chain.isLocal || store.isHeld ? [] : storedRowsOf(terms, reference);
  // The longest segment that the FFT resampler reads at once.
  const whole = Math.min(tuning.wholeBytes, freeBytes / 2) / (stored.length * store.widthOf(stored));
  const tile = tileLength(group);
  const { step, reach } = chain.geometry;
  const longest = chain.isLocal ? window * Math.ceil(tile / step / window) : Number.POSITIVE_INFINITY;
  const runs: Omit<Part, "group" | "batch">[] = [];
  for (const span of spans) {
    for (let done = 0; done < span.length; done += longest) {
      const stretch = { start: span.start + done, length: Math.min(longest, span.length - done) };
      for (const piece of chain.piecesOf(stretch)) {
        const placed = { at: span.at + (piece.outStart - span.start) / window, ...piece };
        const last = runs.at(-1);
        const inputs = hullOf(last?.inputs, piece.needs);
        if (piece.needs.length > whole && !piece.gap)
          runs.push({ pieces: [placed], inputs: piece.needs, isStepwise: true });
        else if (
          last &&
          !last.isStepwise &&
          last.pieces.length < SEGMENTS_A_JOB &&
          inputs.length <= Math.max(tile + 2 * reach, last.inputs.length)
        ) {
          last.pieces.push(placed);
          last.inputs = inputs;
        } else runs.push({ pieces: [placed], inputs: piece.needs });
      }
    }
  }
  return runs.flatMap((run, i) => {
    const batches =
      run.isStepwise || (stored.length > 0 && run.inputs.length <= whole)
        ? [range(terms.length)]
        : batchesOf(group, run.inputs.length);
    const nextInputs = batches.length === 1 && chain.isLocal ? runs[i + 1]?.inputs : undefined;
    return batches.map((batch) => ({ group, batch, nextInputs, ...run }));
  });
}
