// The stores that stand for samples in memory, or for steps that are computed as they are read.

import { range, selectChannels } from "../../model/channels";
import { firstWhere } from "../../model/numbers";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { Dtype, Samples } from "../../model/types";
import { mixRows } from "../../native/matrix";
import type { Channelwise, Header, Mix } from "../../steps/shared/operations";
import { type Execution, WIDTHS } from "./execution";
import { fill } from "./fill";
import { type Block, type Row, reachOf, type Signal, type Store } from "./rows";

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

export function croppedStore(store: Store, { start, length }: Stretch): Store {
  return {
    ...store,
    times: length,
    fileStart: store.fileStart === undefined ? undefined : store.fileStart + start,
    async read(rows, stretch, call): Promise<Block> {
      const block = await store.read(rows, { start: start + stretch.start, length: stretch.length }, call);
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
  const out = execution.room(owner, "rows", dtype, rows.length * stretch.length);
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

/** The signal as it stands, for an operation that does not fold into its rows. */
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

/** `blame` names the step in an error of the operation's. */
export function channelwiseStore(
  execution: Execution,
  signal: Signal,
  { segments, reach, run }: Channelwise,
  blame: (error: unknown) => never,
): Store {
  const { header } = signal;
  const store = computedStore(
    signal,
    async (channels, wanted) => {
      const start = Math.max(wanted.start - reach, 0);
      const stretch = {
        start,
        length: Math.min(wanted.start + wanted.length + reach, header.shape[1]) - start,
      };
      const data = await compute(
        execution,
        store,
        channels.map((row) => signal.rows[row]),
        stretch,
      );
      const fields = { ...selectChannels(header, channels), sfreq: header.sfreq, annotations: [] };
      const own = Array.from(within(segments, stretch), (each) => ({ ...each, start: each.start - start }));
      const tile = { ...fields, data, shape: [channels.length, stretch.length], warnings: [] };
      const part = { channels: range(channels.length), segments: own, ids: channels, start };
      if (own.length > 0) await run(tile, part, { ...execution.quiet, inPlace: true }).catch(blame);
      return blockOf(data, stretch, range(channels.length));
    },
    { reach },
  );
  return store;
}

export function mixedStore(execution: Execution, signal: Signal, mix: Mix, caller: string): Store {
  const { header } = signal;
  // A bias would lift the zeros of a gap.
  const recorded = mix.bias && segmentsOf(header, ["bad_acq_skip"]);
  const changed = new Set(mix.outRows);
  // Channels that part ways above it would each have all of it computed again.
  let last: { data: Samples; stretch: Stretch; slotOf: Map<number, number> } | undefined;
  const read: Store["read"] = async (wanted, stretch) => {
    const kept = last;
    const isKept =
      kept &&
      kept.stretch.start <= stretch.start &&
      stretch.start + stretch.length <= kept.stretch.start + kept.stretch.length;
    if (isKept && wanted.every((row) => kept.slotOf.has(row)))
      return blockOf(
        kept.data,
        kept.stretch,
        wanted.map((row) => kept.slotOf.get(row) as number),
      );
    last = undefined;
    const isMixed = wanted.some((row) => changed.has(row));
    const held = isMixed
      ? [...new Set([...wanted, ...mix.rows, ...mix.outRows])].sort((a, b) => a - b)
      : wanted;
    const slotOf = new Map(held.map((row, i) => [row, i]));
    const slots = (rows: readonly number[]): number[] => rows.map((row) => slotOf.get(row) as number);
    const data = await compute(
      execution,
      store,
      held.map((row) => signal.rows[row]),
      stretch,
    );
    if (isMixed) {
      const input = {
        data,
        shape: [held.length, stretch.length],
        chNames: held.map((row) => header.chNames[row]),
      };
      const segments =
        recorded &&
        Array.from(within(recorded, stretch), (each) => ({ ...each, start: each.start - stretch.start }));
      const own = { ...mix, rows: slots(mix.rows), outRows: slots(mix.outRows), segments };
      await mixRows(
        { caller, input, ...own, firstSample: stretch.start, out: data },
        { ...execution.quiet, inPlace: true },
      );
    }
    last = { data, stretch, slotOf };
    return blockOf(data, stretch, slots(wanted));
  };
  // A read of one row holds all that it is mixed from.
  const widthOf = (rows: readonly number[]): number =>
    WIDTHS.float64 * Math.max(mix.rows.length / rows.length, 1);
  const store = { ...computedStore(signal, read, { isMixed: true }), widthOf };
  return store;
}
