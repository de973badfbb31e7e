// Applies a step's operators to a signal. Most only change its rows; the rest put a new store under them.

import { range } from "../../model/channels";
import { checkExpansion } from "../../model/limits";
import { allocate } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import { perform } from "../../native/work";
import type { Header } from "../contract";
import { type Execution, WIDTHS } from "../execution";
import type {
  Combine,
  Convolve,
  Crop,
  Native,
  RecordingOperator,
  Reference,
  Resample,
  Sequential,
  Tile,
} from "../operators";
import type { ParsedStep } from "../steps";
import { atStep } from "../steps";
import { resampleTriggers, triggerWarnings } from "../triggers";
import type { Chain, Link } from "./chain";
import { fill } from "./fill";
import { foldCombine, foldReference, withLink } from "./fold";
import { materialize } from "./materialize";
import { arrayOf, type Row, rowOf, type Signal, type Store } from "./rows";
import { axisOf, croppedStore, memoryStore, signalOf, signalStore, tileStore } from "./stores";

/** One step's view of the compiler. */
export interface Applying {
  execution: Execution;
  step: ParsedStep;
  /** The step's result, to whose warnings an operator may add. */
  result: Header;
  storedBytes: number;
}

/** Puts the store that `make` builds on the local signal under those channels. */
async function onNewStore(
  execution: Execution,
  signal: Signal,
  channels: readonly number[],
  make: (local: Signal) => Store,
): Promise<Signal> {
  const isLocal = channels.every((channel) => signal.rows[channel].chain.isLocal);
  const local = isLocal ? signal : await materialize(execution, signal);
  const store = make(local);
  const rows = [...local.rows];
  for (const channel of channels)
    rows[channel] = { ...rowOf(store, channel), validator: rows[channel].validator };
  return { header: signal.header, rows };
}

function computed(execution: Execution, signal: Signal, channels: readonly number[]): Promise<Signal> {
  return onNewStore(execution, signal, channels, (local) => signalStore(execution, local));
}

/** The signal, in which those channels' chains can take a link with these segments. */
function linkable(
  execution: Execution,
  signal: Signal,
  channels: readonly number[],
  segments: readonly Stretch[],
): Promise<Signal> | Signal {
  const takes = new Map<Chain, boolean>();
  const refusing = channels.filter((channel) => {
    const { chain } = signal.rows[channel];
    if (!takes.has(chain)) takes.set(chain, chain.takes(segments));
    return !takes.get(chain);
  });
  return refusing.length === 0 ? signal : computed(execution, signal, refusing);
}

/** A few digits in a header can claim any gap, and work on a gap would take time and memory. */
export function checkWork(
  { execution, storedBytes, step }: Omit<Applying, "result">,
  channels: number,
  segments: readonly Stretch[],
): void {
  const bytes = segments.reduce((sum, { length }) => sum + length, 0) * channels * WIDTHS.float32;
  const remedy = "Gaps and slower channels are filled in; crop the recording, or pick fewer channels.";
  checkExpansion(bytes, storedBytes, `${step.name}: the samples`, execution.settings.limits, remedy);
}

async function applyCombine(
  { execution, step }: Applying,
  signal: Signal,
  operator: Combine,
): Promise<Row[]> {
  const folded = foldCombine(signal.rows, operator, step);
  if (folded) return folded;
  const used = [...new Set(operator.terms.flatMap((sum) => sum.map(({ channel }) => channel)))];
  return foldCombine((await computed(execution, signal, used)).rows, operator, step) as Row[];
}

async function applyReference(
  applying: Applying,
  signal: Signal,
  operator: Reference,
): Promise<readonly Row[]> {
  const { execution, step } = applying;
  if (runsOnArray(execution, signal)) return applyTile(applying, signal, { ...operator, kind: "tile" });
  const folded = foldReference(signal.rows, operator, step);
  if (folded) return folded;
  const used = [...new Set([...operator.channels, ...operator.reads])];
  return foldReference((await computed(execution, signal, used)).rows, operator, step) as Row[];
}

async function applyConvolve(applying: Applying, signal: Signal, operator: Convolve): Promise<Row[]> {
  const { execution, step } = applying;
  const { channels, segments, fir, highPass } = operator;
  checkWork(applying, channels.length, segments);
  const own = segments.map(({ start, length }) => ({
    start,
    length,
    stages: [],
    outStart: start,
    outLength: length,
  }));
  const link: Link = { segments: own, times: signal.header.shape[1], fir, highPass };
  return withLink((await linkable(execution, signal, channels, segments)).rows, channels, link, step);
}

/** Triggers can't be filtered, and their warnings are due before the first batch, so they are resampled at once. */
async function resampledTriggers(
  { execution, result }: Applying,
  signal: Signal,
  operator: Resample,
): Promise<Store> {
  const { triggers, times } = operator;
  const { dtype, limits } = execution.settings;
  const { header } = signal;
  const out = allocate(dtype, triggers.length * times, limits);
  execution.heldBytes += out.byteLength;
  const data = allocate(dtype, header.shape[1], limits);
  for (const [i, channel] of triggers.entries()) {
    const whole = { start: 0, length: data.length, at: 0 };
    if (!execution.settings.isDry || signal.rows[channel].chain.links.length === 0)
      await fill(execution, [signal.rows[channel]], [whole], {
        out: () => data,
        times: data.length,
        isPrecise: true,
      });
    const work = resampleTriggers(
      { data, shape: [1, data.length] },
      [0],
      out.subarray(i * times, (i + 1) * times),
      operator.triggerRatio,
    );
    result.warnings.push(...triggerWarnings([header.chNames[channel]], await perform(work, execution.quiet)));
  }
  return memoryStore(axisOf(result), out, triggers);
}

async function applyResample(applying: Applying, signal: Signal, operator: Resample): Promise<Row[]> {
  const { execution, step } = applying;
  const { segments, times, triggers } = operator;
  const channels = range(signal.rows.length).filter((channel) => !triggers.includes(channel));
  checkWork(
    applying,
    signal.rows.length,
    triggers.length > 0 ? [{ start: 0, length: signal.header.shape[1] }] : segments,
  );
  const ready = await linkable(execution, signal, channels, segments);
  const rows = withLink(ready.rows, channels, { segments, times }, step);
  if (triggers.length === 0) return rows;
  const store = await resampledTriggers(applying, ready, operator);
  for (const channel of triggers) rows[channel] = rowOf(store, channel);
  return rows;
}

/** A step's function has nothing to fuse with, so its tile is the caller's whole array. */
function runsOnArray({ settings }: Execution, signal: Signal): Store["array"] {
  return settings.mode === "function" ? arrayOf(signal) : undefined;
}

export async function applyTile(applying: Applying, signal: Signal, tile: Tile): Promise<readonly Row[]> {
  const { execution, step } = applying;
  const { header } = signal;
  const { channels, reads, segments } = tile;
  if (channels.length === 0) return signal.rows;
  checkWork(applying, channels.length, segments);
  const array = runsOnArray(execution, signal);
  if (array) {
    const call = execution.nextPass();
    if (execution.settings.isDry) return signal.rows;
    const input = {
      ...header,
      data: array.data,
      channels,
      ids: channels,
      reads: reads ?? [],
      segments,
      firstSample: 0,
    };
    return signalOf({ ...header, data: await perform(tile.run(input, !array.borrowed), call) }, false).rows;
  }
  // With mixing, all of those types, so that a reference after it reads one store and nothing is computed twice.
  const types = new Set(channels.map((row) => header.chTypes[row]));
  const stored = reads
    ? range(signal.rows.length).filter((row) => reads.includes(row) || types.has(header.chTypes[row]))
    : channels;
  const blame = (error: unknown): never => {
    throw atStep(step, error);
  };
  return (await onNewStore(execution, signal, stored, (local) => tileStore(execution, local, tile, blame)))
    .rows;
}

async function applyCrop({ execution }: Applying, signal: Signal, crop: Crop): Promise<Row[]> {
  const filtered = range(signal.rows.length).filter((channel) => signal.rows[channel].chain.links.length > 0);
  const { rows } = await computed(execution, signal, filtered);
  const cropped = new Map<Store, Store>();
  return rows.map((row) => {
    if (!cropped.has(row.store)) cropped.set(row.store, croppedStore(row.store, crop));
    return { ...row, store: cropped.get(row.store) as Store };
  });
}

/** The rows after an operator that does not need its samples in time order. */
export function applyOperator(
  applying: Applying,
  signal: Signal,
  operator: Exclude<RecordingOperator, Sequential | Native>,
): Promise<readonly Row[]> {
  const apply = {
    combine: applyCombine,
    reference: applyReference,
    tile: applyTile,
    convolve: applyConvolve,
    resample: applyResample,
    crop: applyCrop,
  };
  return apply[operator.kind](applying, signal, operator as never);
}
