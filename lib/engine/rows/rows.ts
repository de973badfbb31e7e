// A recording that has not been computed yet: for each channel, how to make it from stored rows.

import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import type { Samples } from "../../model/types";
import type { Rows } from "../../native/rows";
import type { Header } from "../contract";
import type { Term } from "../operators";
import { Chain } from "./chain";

/** Stored rows in memory. The i-th row asked for is row `slots[i]` of `data`, times `gain[i]`, plus `offset[i]`. */
export interface Block {
  data: Samples | Int16Array;
  times: number;
  /** The sample in the first column. */
  first: number;
  slots: readonly number[];
  gain?: Float64Array;
  offset?: Float64Array;
}

/** Where rows come from: an array, a file, or the steps before. */
export interface Store {
  readonly chNames: readonly string[];
  readonly sfreq: number;
  readonly times: number;
  /** Whether it is all in memory, so that a read of any size is free. */
  readonly isHeld: boolean;
  /** Where it is the input file itself, or a stretch of it: the file's sample at which it begins. */
  readonly fileStart?: number;
  /** Where it is one array of all its rows. That is `borrowed` if it is the caller's, and must stay as it is. */
  readonly array?: { data: Samples; borrowed?: boolean };
  /** Whether a few rows cost about as much to read as all. */
  readonly isMixed?: boolean;
  /** How far past a stretch it has to compute, either way, in order to give that stretch. */
  readonly reach?: number;
  /** The bytes that a sample of these rows takes in a block. */
  widthOf(rows: readonly number[]): number;
  /** Whether `read` heeds `keepsLast`. */
  readonly canKeepLast?: boolean;
  /** A block that covers the stretch. It is valid until the next read or, if that `keepsLast`, the one after. */
  read(rows: readonly number[], stretch: Stretch, call: CallOptions, keepsLast?: boolean): Promise<Block>;
}

/** The step that refuses a sample which is not finite. */
export interface Validator {
  label: string;
  remedy?: string;
}

/** chain(the sum of `terms`, less the mean of the sums in `reference`), where a term's channel is a row of `store`. */
export interface Row {
  store: Store;
  terms: readonly Term[];
  reference?: readonly (readonly Term[])[];
  chain: Chain;
  /** Absent while the samples have only been moved. */
  validator?: Validator;
}

export interface Signal {
  header: Header;
  rows: readonly Row[];
}

export function rowOf(store: Store, channel: number, chain: Chain = Chain.EMPTY): Row {
  return { store, terms: [{ channel, gain: 1 }], chain };
}

/** Whether no step has changed the row's samples. */
export function isStored({ terms, reference, chain }: Row): boolean {
  return terms.length === 1 && terms[0].gain === 1 && !reference && chain.links.length === 0;
}

/** The input file's channel and first sample, if the row is as it is stored there. */
export function originOf(row: Row): { channel: number; start: number } | undefined {
  const { fileStart } = row.store;
  return isStored(row) && fileStart !== undefined
    ? { channel: row.terms[0].channel, start: fileStart }
    : undefined;
}

/** The array that the signal is, if no step has changed a sample of it. */
export function arrayOf({ header, rows }: Signal): Store["array"] {
  const { store } = rows[0];
  const isAll = store.array?.data.length === rows.length * header.shape[1];
  return isAll && rows.every((row, i) => row.store === store && isStored(row) && row.terms[0].channel === i)
    ? store.array
    : undefined;
}

/** Rows that one native job can make. */
export interface Group extends Omit<Row, "terms"> {
  /** Indices into the rows, and the terms of each. */
  members: number[];
  terms: (readonly Term[])[];
}

export function groupsOf(rows: readonly Row[]): Group[] {
  const groups: Group[] = [];
  rows.forEach(({ store, terms, reference, chain, validator }, i) => {
    let group = groups.findLast(
      (g) =>
        g.store === store && g.chain === chain && g.reference === reference && !g.validator === !validator,
    );
    if (!group) {
      group = { store, reference, chain, validator, members: [], terms: [] };
      groups.push(group);
    }
    group.members.push(i);
    group.terms.push(terms);
  });
  return groups;
}

/** The stored rows that some sums read, in rising order. */
export function storedRowsOf(...sums: (readonly (readonly Term[])[] | undefined)[]): number[] {
  const used: number[] = [];
  for (const list of sums)
    for (const terms of list ?? []) for (const { channel } of terms) used[channel] = channel;
  return used.filter(() => true);
}

/** The native form of some sums over the rows `stored`, which `block` holds. */
export function nativeRows(
  sums: readonly (readonly Term[])[],
  stored: readonly number[],
  block: Block,
): Rows {
  const place: number[] = [];
  for (let i = 0; i < stored.length; i++) place[stored[i]] = i;
  const count = sums.length;
  const hasPairs = sums.some((terms) => terms.length > 1);
  const numbers = new Float64Array(3 * count);
  const slots = new Int32Array(2 * count);
  sums.forEach((terms, row) => {
    terms.forEach(({ channel, gain }, k) => {
      const i = place[channel];
      slots[k * count + row] = block.slots[i];
      numbers[k * count + row] = gain * (block.gain?.[i] ?? 1);
      numbers[2 * count + row] += gain * (block.offset?.[i] ?? 0);
    });
  });
  return {
    stored: slots.subarray(0, count),
    gain: numbers.subarray(0, count),
    offset: numbers.subarray(2 * count),
    other: hasPairs ? slots.subarray(count) : undefined,
    otherGain: hasPairs ? numbers.subarray(count, 2 * count) : undefined,
  };
}

/** The outputs past a stretch, either way, that rows have to compute in order to give it. */
export function reachOf(rows: readonly Row[]): number {
  return groupsOf(rows).reduce((most, { store, chain }) => {
    const { step, reach } = chain.geometry;
    return Math.max(most, (reach + (store.reach ?? 0)) / step);
  }, 0);
}
