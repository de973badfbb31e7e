// Applies a step's operations to a signal. Most only change its rows; the rest put a new store under them.

import { range, selectChannels } from "../../model/channels";
import { checkExpansion } from "../../model/limits";
import { allocate } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Warning } from "../../model/types";
import type {
  Channelwise,
  Combine,
  Convolve,
  Crop,
  Header,
  Mix,
  Reference,
  Resample,
} from "../../steps/shared/operations";
import { atStep, type ParsedStep } from "../parse";
import type { Chain, Link } from "./chain";
import { type Execution, WIDTHS } from "./execution";
import { fill } from "./fill";
import { foldCombine, foldReference, withLink } from "./fold";
import { type Row, rowOf, type Signal, type Store } from "./rows";
import { settle } from "./settle";
import { axisOf, channelwiseStore, croppedStore, memoryStore, mixedStore, signalStore } from "./stores";

/** One step's view of the compiler. */
export interface Applying {
  execution: Execution;
  step: ParsedStep;
  /** The step's result, to whose warnings an operation may add. */
  result: { warnings: Warning[] } & Partial<Header>;
  storedBytes: number;
}

/** Puts the store that `make` builds on the settled signal under those channels. */
async function restack(
  execution: Execution,
  signal: Signal,
  channels: readonly number[],
  make: (settled: Signal) => Store,
): Promise<Signal> {
  const isLocal = channels.every((channel) => signal.rows[channel].chain.isLocal);
  const settled = isLocal ? signal : await settle(execution, signal);
  const store = make(settled);
  const rows = [...settled.rows];
  for (const channel of channels)
    rows[channel] = { ...rowOf(store, channel), refuser: rows[channel].refuser };
  return { header: signal.header, rows };
}

function computed(execution: Execution, signal: Signal, channels: readonly number[]): Promise<Signal> {
  return restack(execution, signal, channels, (settled) => signalStore(execution, settled));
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

export async function applyCombine(
  { execution, step }: Applying,
  signal: Signal,
  operation: Combine,
): Promise<Row[]> {
  const folded = foldCombine(signal.rows, operation, step);
  if (folded) return folded;
  const used = [...new Set(operation.terms.flatMap((sum) => sum.map(({ channel }) => channel)))];
  return foldCombine((await computed(execution, signal, used)).rows, operation, step) as Row[];
}

export async function applyReference(
  { execution, step }: Applying,
  signal: Signal,
  operation: Reference,
): Promise<Row[]> {
  const folded = foldReference(signal.rows, operation, step);
  if (folded) return folded;
  const used = [...new Set([...operation.channels, ...operation.from])];
  return foldReference((await computed(execution, signal, used)).rows, operation, step) as Row[];
}

export async function applyMix(
  { execution, step }: Applying,
  signal: Signal,
  mix: Mix,
): Promise<readonly Row[]> {
  if (mix.outRows.length === 0) return signal.rows;
  // All of them, so that a reference after it reads one store and nothing is computed twice.
  const types = new Set(mix.outRows.map((row) => signal.header.chTypes[row]));
  const involved = new Set([...mix.rows, ...mix.outRows]);
  const channels = range(signal.rows.length).filter(
    (row) => involved.has(row) || types.has(signal.header.chTypes[row]),
  );
  return (
    await restack(execution, signal, channels, (settled) => mixedStore(execution, settled, mix, step.label))
  ).rows;
}

export async function applyConvolve(applying: Applying, signal: Signal, operation: Convolve): Promise<Row[]> {
  const { execution, step } = applying;
  const { channels, segments, highPass } = operation;
  checkWork(applying, channels.length, segments);
  const fir = typeof operation.fir === "function" ? await operation.fir(execution.quiet) : operation.fir;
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
  operation: Resample,
): Promise<Store> {
  const { triggers, times } = operation;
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
    const own = { ...header, ...selectChannels(header, [channel]), data, shape: [1, data.length] };
    result.warnings.push(
      ...(await operation.resampleTriggers(
        own,
        [0],
        out.subarray(i * times, (i + 1) * times),
        execution.quiet,
      )),
    );
  }
  return memoryStore(axisOf(result as Header), out, triggers);
}

export async function applyResample(applying: Applying, signal: Signal, operation: Resample): Promise<Row[]> {
  const { execution, step } = applying;
  const { segments, times, triggers } = operation;
  const channels = range(signal.rows.length).filter((channel) => !triggers.includes(channel));
  checkWork(
    applying,
    signal.rows.length,
    triggers.length > 0 ? [{ start: 0, length: signal.header.shape[1] }] : segments,
  );
  const ready = await linkable(execution, signal, channels, segments);
  const rows = withLink(ready.rows, channels, { segments, times }, step);
  if (triggers.length === 0) return rows;
  const store = await resampledTriggers(applying, ready, operation);
  for (const channel of triggers) rows[channel] = rowOf(store, channel);
  return rows;
}

export async function applyChannelwise(
  applying: Applying,
  signal: Signal,
  operation: Channelwise,
): Promise<readonly Row[]> {
  const { execution, step } = applying;
  const { channels, segments } = operation;
  if (channels.length === 0) return signal.rows;
  checkWork(applying, channels.length, segments);
  const blame = (error: unknown): never => {
    throw atStep(step, error);
  };
  return (
    await restack(execution, signal, channels, (settled) =>
      channelwiseStore(execution, settled, operation, blame),
    )
  ).rows;
}

export async function applyCrop({ execution }: Applying, signal: Signal, crop: Crop): Promise<Row[]> {
  const filtered = range(signal.rows.length).filter((channel) => signal.rows[channel].chain.links.length > 0);
  const { rows } = await computed(execution, signal, filtered);
  const cropped = new Map<Store, Store>();
  return rows.map((row) => {
    if (!cropped.has(row.store)) cropped.set(row.store, croppedStore(row.store, crop));
    return { ...row, store: cropped.get(row.store) as Store };
  });
}
