import { range } from "../../model/channels";
import type { CallOptions } from "../../model/options";
import { allocate } from "../../model/samples";
import type { Stretch } from "../../model/segments";
import type { Dtype } from "../../model/types";
import { runJob, stageOf } from "../../native/jobs";
import { type Execution, WIDTHS } from "../execution";
import { tuning } from "../tuning";
import { Chain, isLocalLink, type Link } from "./chain";
import { fill } from "./fill";
import { batchesOf } from "./parts";
import { type Group, groupsOf, type Row, rowOf, type Signal, type Store } from "./rows";
import { Spill } from "./spill";
import { axisOf, compute, memoryStore } from "./stores";

/** Rows that the resampler takes from a file at a time. Each thread needs some 2 bytes for a sample of its row. */
const ROWS_AT_ONCE = 2;

function longestOf(segments: readonly Stretch[]): number {
  return segments.reduce((most, { length }) => Math.max(most, length), 0);
}

/** Whether whole segments of a few channels at a time can come straight from the store. */
export function readsWhole(group: Group): boolean {
  const { store, chain } = group;
  if (store.isHeld || chain.isLocal) return true;
  const longest = longestOf(chain.segments);
  const batches = batchesOf(group, longest).length;
  return longest <= tuning.wholeSamples && batches <= (store.isMixed ? 1 : tuning.mostBatches);
}

function rowsOf({ members, terms, ...shared }: Group, chain: Chain = shared.chain): Row[] {
  return terms.map((sum) => ({ ...shared, terms: sum, chain }));
}

/** The link that only keeps its segments, so that what lies between them is never read. */
function segmentsOnly({ segments, times }: Link): Link {
  const own = segments.map(({ outStart, outLength }) => ({
    start: outStart,
    length: outLength,
    stages: [],
    outStart,
    outLength,
  }));
  return { segments: own, times };
}

/** The output's segments, joined where they are near each other, up to `most` samples. */
function spansOf({ segments }: Chain, most: number): Stretch[] {
  const spans: Stretch[] = [];
  for (const { outStart, outLength } of segments) {
    const last = spans.at(-1);
    if (last && outStart + outLength - last.start <= most) last.length = outStart + outLength - last.start;
    else spans.push({ start: outStart, length: outLength });
  }
  return spans;
}

/** Gives each row's store. `count` rows, half of them or more, stay in memory; any others first pass through it into a file. */
async function hold(
  execution: Execution,
  group: Group,
  axis: Axis,
  dtype: Dtype,
  count: number,
): Promise<Store[]> {
  const { isDry, limits } = execution.settings;
  const call = execution.nextPass();
  execution.heldBytes += count * axis.times * WIDTHS[dtype];
  const data = allocate(dtype, isDry ? 0 : count * axis.times, limits);
  const spans = group.chain.segments.map(({ outStart, outLength }) => ({
    start: outStart,
    length: outLength,
    at: outStart,
  }));
  const rows = rowsOf(group);
  const make = async (first: number, end: number): Promise<void> => {
    const target = {
      out: () => data,
      times: axis.times,
      isFresh: first === 0,
      isPrecise: dtype === "float64",
    };
    await fill(
      execution,
      rows.slice(first, end),
      spans,
      target,
      stageOf(call, first / rows.length, end / rows.length),
    );
  };
  const spilled = rows.length - count;
  let onDisk: Store = { ...memoryStore(axis, data), isHeld: false };
  if (spilled > 0 && !isDry) {
    const spill = await Spill.create(execution, dtype, [spilled, axis.times]);
    await make(0, spilled);
    await spill.write(range(spilled), 0, data.subarray(0, spilled * axis.times));
    onDisk = spill.asStore(axis, group.members.slice(0, spilled));
  }
  if (!isDry) await make(spilled, rows.length);
  const inMemory = memoryStore(axis, data, group.members.slice(spilled));
  return rows.map((_, i) => (i < spilled ? onDisk : inMemory));
}

type Axis = ReturnType<typeof axisOf>;

/** Writes rows whose chain is local, by time. */
async function spillByTime(
  execution: Execution,
  rows: readonly Row[],
  spill: Spill,
  segments: readonly Stretch[],
  call: CallOptions,
): Promise<void> {
  const slots = rows.map((_, i) => ROWS_AT_ONCE + i);
  const step = Math.ceil(tuning.blockBytes / 2 / (rows.length * WIDTHS.float64));
  const end = spill.shape[1];
  for (const { start, length } of segments) {
    for (let at = start; at < start + length; at += step) {
      const stretch = { start: at, length: Math.min(step, start + length - at) };
      await spill.write(slots, at, await compute(execution, spill, rows, stretch));
      call.onProgress?.((at + stretch.length) / end);
    }
  }
}

/**
 * For segments of any length. The links before the first resampler run by time into a file, the resampler goes from
 * row to row within it, and the links after it stay in the rows.
 */
async function resampleOnDisk(execution: Execution, group: Group, axis: Axis): Promise<Row[]> {
  const { links } = group.chain;
  const at = links.findIndex((link) => !isLocalLink(link));
  const link = links[at];
  const count = group.members.length;
  const [spilling, resampling] = [execution.nextPass(), execution.nextPass()];
  const chain = new Chain([
    { ...segmentsOnly(link), highPass: new Chain(links.slice(0, at)).highPass },
    ...links.slice(at + 1),
  ]);
  const own = { ...axis, times: link.times, sfreq: (axis.sfreq * link.times) / axis.times };
  let store: Store = { ...memoryStore(own, new Float64Array(0)), isHeld: false };
  if (!execution.settings.isDry) {
    const times = Math.max(links[at - 1]?.times ?? group.store.times, link.times);
    const spill = await Spill.create(execution, "float64", [count + ROWS_AT_ONCE, times]);
    await spillByTime(
      execution,
      rowsOf(group, new Chain(links.slice(0, at))),
      spill,
      link.segments,
      spilling,
    );
    const segments = link.segments.map(({ start, length, stages, outStart }) => ({
      start,
      length,
      stages,
      outStart,
    }));
    const args = { path: spill.file.path, rows: count, atOnce: ROWS_AT_ONCE, times, segments };
    await runJob("transformFileRows", args, resampling);
    store = spill.asStore(own, group.members);
  }
  return group.members.map((channel) => ({ ...rowOf(store, channel, chain), validator: group.validator }));
}

/** A few channels at a time, through memory into a file. */
async function holdOnDisk(execution: Execution, group: Group, axis: Axis, dtype: Dtype): Promise<Store> {
  const call = execution.nextPass();
  if (execution.settings.isDry) return { ...memoryStore(axis, allocate(dtype, 0)), isHeld: false };
  const spill = await Spill.create(execution, dtype, [group.members.length, axis.times]);
  const rows = rowsOf(group);
  const spans = spansOf(group.chain, tuning.blockBytes / (rows.length * WIDTHS[dtype]));
  for (const [i, span] of spans.entries()) {
    const step = Math.max(Math.floor(tuning.blockBytes / (span.length * WIDTHS[dtype])), 2);
    for (let first = 0; first < rows.length; first += step) {
      const some = rows.slice(first, first + step);
      await spill.write(
        some.map((_, k) => first + k),
        span.start,
        await compute(execution, spill, some, span, dtype),
      );
      call.onProgress?.((i + (first + some.length) / rows.length) / spans.length);
    }
  }
  return spill.asStore(axis, group.members);
}

async function materializeGroup(
  execution: Execution,
  group: Group,
  axis: Axis,
  isLast: boolean,
): Promise<Row[]> {
  if (!readsWhole(group)) return resampleOnDisk(execution, group, axis);
  const { chain, store, members, validator } = group;
  // Float32 would round a signal under an offset, which a later step may yet take off.
  const dtype = execution.settings.dtype === "float32" && (isLast || chain.highPass) ? "float32" : "float64";
  const recorded = chain.segments.reduce((sum, { outLength }) => sum + outLength, 0);
  const bytes = members.length * axis.times * WIDTHS[dtype];
  const fits =
    (store.isHeld && execution.settings.beside === undefined) ||
    execution.heldBytes + bytes <= tuning.heldBytes;
  if (
    !fits &&
    recorded > 0 &&
    longestOf(chain.segments.map(({ outLength }) => ({ start: 0, length: outLength }))) > tuning.wholeSamples
  )
    return resampleOnDisk(execution, group, axis);
  // With half of the rows in memory, the source is read only twice.
  const half = Math.ceil(members.length / 2);
  const halfFits =
    2 * recorded >= axis.times && execution.heldBytes + half * axis.times * WIDTHS[dtype] <= tuning.heldBytes;
  const stores =
    fits || halfFits
      ? await hold(execution, group, axis, dtype, fits ? members.length : half)
      : Array<Store>(members.length).fill(await holdOnDisk(execution, group, axis, dtype));
  const last = chain.links[chain.links.length - 1];
  const kept = new Chain([{ ...segmentsOnly(last), highPass: chain.highPass }]);
  return members.map((channel, i) => ({ ...rowOf(stores[i], channel, kept), validator }));
}

async function materializeWhere(
  execution: Execution,
  signal: Signal,
  needs: (group: Group) => boolean,
  isLast: boolean,
): Promise<Signal> {
  const rows = [...signal.rows];
  for (let group = groupsOf(rows).find(needs); group; group = groupsOf(rows).find(needs)) {
    const local = await materializeGroup(execution, group, axisOf(signal.header), isLast);
    for (const [i, member] of group.members.entries()) rows[member] = local[i];
  }
  return { ...signal, rows };
}

/** The same signal, in rows that can be read a stretch at a time. `isLast`: no arithmetic follows. */
export async function materialize(
  execution: Execution,
  signal: Signal,
  isLast: boolean = false,
): Promise<Signal> {
  return materializeWhere(execution, signal, ({ chain }) => !chain.isLocal, isLast);
}

/** The same signal, in rows that can be read whole in bounded memory. */
export async function materializeLong(execution: Execution, signal: Signal): Promise<Signal> {
  return materializeWhere(execution, signal, (group) => !readsWhole(group), false);
}
