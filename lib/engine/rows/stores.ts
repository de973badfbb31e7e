// The stores that stand for samples in memory, or for steps that are computed as they are read.

import { range } from "../../model/channels";
import { firstWhere } from "../../model/numbers";
import type { Stretch } from "../../model/segments";
import type { Dtype, FullRecording, Samples } from "../../model/types";
import { perform } from "../../native/work";
import type { Header } from "../contract";
import { type Execution, WIDTHS } from "../execution";
import type { Tile } from "../operators";
import { fill } from "./fill";
import { type Block, type Row, reachOf, rowOf, type Signal, type Store } from "./rows";

type Axis = Pick<Store, "chNames" | "sfreq" | "times">;

export function axisOf({ chNames, sfreq, shape }: Header): Axis {
  return { chNames, sfreq, times: shape[1] };
}

/** `data` holds the channels `held`, or all. */
export function memoryStore(axis: Axis, data: Samples, held?: readonly number[]): Store {
  const slotOf = held && new Map(held.map((channel, i) => [channel, i]));
  return {
    ...axis,
    isHeld: true,
    widthOf: () => data.BYTES_PER_ELEMENT,
    read: async (rows) => {
      const slots = slotOf ? rows.map((row) => slotOf.get(row) as number) : rows;
      return { data, times: axis.times, first: 0, slots };
    },
  };
}

export function signalOn(header: Header, store: Store): Signal {
  return { header, rows: range(header.shape[0]).map((channel) => rowOf(store, channel)) };
}

export function signalOf({ data, ...header }: FullRecording, borrowed: boolean): Signal {
  return signalOn(header, { ...memoryStore(axisOf(header), data), array: { data, borrowed } });
}

export function croppedStore(store: Store, { start, length }: Stretch): Store {
  return {
    ...store,
    times: length,
    array: undefined,
    fileStart: store.fileStart === undefined ? undefined : store.fileStart + start,
    async read(rows, stretch, call, keepsLast): Promise<Block> {
      const block = await store.read(
        rows,
        { start: start + stretch.start, length: stretch.length },
        call,
        keepsLast,
      );
      return { ...block, first: block.first - start };
    },
  };
}

/** [rows, length], in `owner`'s working memory. The rows' chains must be local. */
export async function compute(
  execution: Execution,
  owner: object,
  rows: readonly Row[],
  stretch: Stretch,
  dtype: Dtype = "float64",
): Promise<Samples> {
  const out = execution.buffer(owner, "rows", dtype, rows.length * stretch.length);
  const target = { out: () => out, times: stretch.length, isPrecise: dtype === "float64" };
  await fill(execution, rows, [{ ...stretch, at: 0 }], target);
  return out;
}

function blockOf(data: Samples, { start, length }: Stretch, slots: readonly number[]): Block {
  return { data, times: length, first: start, slots };
}

function computedStore(
  { header, rows }: Signal,
  read: Store["read"],
  own: Pick<Store, "isMixed" | "reach"> = {},
): Store {
  // Each read of a few rows would work their reference out anew.
  const sharesWork = rows.some(({ store, reference }) => store.isMixed || reference);
  return {
    ...axisOf(header),
    isHeld: false,
    isMixed: own.isMixed || sharesWork,
    reach: (own.reach ?? 0) + reachOf(rows),
    widthOf: () => WIDTHS.float64,
    read,
  };
}

/** The signal as it stands, for an operator that does not fold into its rows. */
export function signalStore(execution: Execution, signal: Signal): Store {
  const store = computedStore(signal, async (wanted, stretch) => {
    const rows = wanted.map((row) => signal.rows[row]);
    return blockOf(await compute(execution, store, rows, stretch), stretch, range(rows.length));
  });
  return store;
}

/** The parts of `segments` that lie in a stretch. */
function* within(segments: readonly Stretch[], { start, length }: Stretch): Generator<Stretch> {
  const end = start + length;
  for (
    let i = firstWhere(segments, (each) => each.start + each.length > start);
    segments[i]?.start < end;
    i++
  ) {
    const from = Math.max(segments[i].start, start);
    yield { start: from, length: Math.min(segments[i].start + segments[i].length, end) - from };
  }
}

/** The signal after a tile operator. `blame` names the step in an error of the operator's. */
export function tileStore(
  execution: Execution,
  signal: Signal,
  tile: Tile,
  blame: (error: unknown) => never,
): Store {
  const { chNames, shape } = signal.header;
  const { reads, reach } = tile;
  const changed = new Set(tile.channels);
  // Channels that part ways above a mixing operator would each have all of it computed again.
  let last: { data: Samples; stretch: Stretch; valid: Stretch; slotOf: Map<number, number> } | undefined;
  async function computeTile(wanted: readonly number[], valid: Stretch): Promise<NonNullable<typeof last>> {
    const ids = wanted.some((row) => changed.has(row)) ? (reads ? tile.channels : wanted) : [];
    const held =
      reads && ids.length > 0 ? [...new Set([...wanted, ...reads, ...ids])].sort((a, b) => a - b) : wanted;
    const slotOf = new Map(held.map((row, i) => [row, i]));
    const slots = (rows: readonly number[]): number[] => rows.map((row) => slotOf.get(row) as number);
    const start = Math.max(valid.start - reach, 0);
    const stretch = { start, length: Math.min(valid.start + valid.length + reach, shape[1]) - start };
    const data = await compute(
      execution,
      store,
      held.map((row) => signal.rows[row]),
      stretch,
    );
    const segments = Array.from(within(tile.segments, stretch), (each) => ({
      ...each,
      start: each.start - start,
    }));
    if (ids.length > 0 && segments.length > 0) {
      const samples = {
        data,
        shape: [held.length, stretch.length],
        chNames: held.map((row) => chNames[row]),
      };
      const input = {
        ...samples,
        channels: slots(ids),
        ids,
        reads: slots(reads ?? []),
        segments,
        firstSample: start,
      };
      await perform(tile.run(input, true), execution.quiet).catch(blame);
    }
    return { data, stretch, valid, slotOf };
  }
  const read: Store["read"] = async (wanted, { start, length }) => {
    const kept = last;
    const covers =
      reads && kept && kept.valid.start <= start && start + length <= kept.valid.start + kept.valid.length;
    last = undefined;
    const own =
      covers && wanted.every((row) => kept.slotOf.has(row))
        ? kept
        : await computeTile(wanted, { start, length });
    last = own;
    return blockOf(
      own.data,
      own.stretch,
      wanted.map((row) => own.slotOf.get(row) as number),
    );
  };
  // A read of one row holds all that it is mixed from.
  const widthOf = (rows: readonly number[]): number =>
    WIDTHS.float64 * Math.max((reads?.length ?? 0) / rows.length, 1);
  const store = { ...computedStore(signal, read, { isMixed: !!reads, reach }), widthOf };
  return store;
}
