// Covariances of each epoch, and their sums by class.

import type { Dataset } from "../../engine/contract";
import { merged } from "../../model/merged";
import type { CallOptions } from "../../model/options";
import { allocateUnset } from "../../model/samples";
import type { Matrix, Tensor } from "../../model/types";
import { asFloat64, multiplyWork } from "../../native/matrix";
import { perform, type Work } from "../../native/work";
import { checkClasses, type Labelled, labelsOf, membership, risingIds } from "./labels";

export type Estimator = "scm" | "oas" | "lwf";
export type Signals = Tensor & { chNames: readonly string[] };

export interface Moments {
  caller: string;
  /** The channels that it reads. */
  rows: readonly number[];
  /** Whether each channel's mean over the epoch is taken off. */
  centred: boolean;
  /** [outputs, rows]: what these give takes the channels' place. */
  filters?: Matrix;
  /** [any, times]: fixed signals with a mean of 0, which come first. */
  prototypes?: Matrix;
  /** Gets each epoch's mean of a sample's squared length, squared. */
  fourth?: Float64Array;
  /** Gets the channels' means, as [epochs, rows]. */
  means?: Float64Array;
}

export function sizeOf({ rows, filters, prototypes }: Moments): number {
  return (prototypes?.shape[0] ?? 0) + (filters?.shape[0] ?? rows.length);
}

/** The mean products of each epoch's signals, as [epochs, n, n]. */
export function* momentsWork({ data, shape, chNames }: Signals, moments: Moments): Work<Float64Array> {
  const { caller, rows, centred, filters, prototypes, fourth, means } = moments;
  const [epochs, channels, times] = shape;
  const n = sizeOf(moments);
  const out = allocateUnset("float64", epochs * n * n);
  const given = { filters: filters?.data, prototypes: prototypes?.data, fourth, means, centred };
  yield {
    name: "epochCovariances",
    args: { data, epochs, channels, times, rows: new Int32Array(rows), out, ...given },
    size: epochs * times * (rows.length + (n * n) / 16),
    reads: { caller, data, shape, chNames, rows },
  };
  return out;
}

/** Shrinks in place: by `amount`, by Ledoit and Wolf's rule with `fourth`, and else by the oracle approximation. */
export function* shrinkWork(
  matrices: Float64Array,
  size: number,
  rule: { samples: number; fourth?: Float64Array; amount?: number },
): Work {
  const args = { matrices, size, count: matrices.length / size ** 2, ...rule };
  yield { name: "shrinkCovariances", args, size: 4 * matrices.length };
}

export function* covariancesWork(
  epochs: Signals,
  moments: Moments,
  estimator: Estimator,
): Work<Float64Array> {
  const fourth = estimator === "lwf" ? new Float64Array(epochs.shape[0]) : undefined;
  const matrices = yield* momentsWork(epochs, fourth ? merged(moments, { fourth }) : moments);
  if (estimator !== "scm") yield* shrinkWork(matrices, sizeOf(moments), { samples: epochs.shape[2], fourth });
  return matrices;
}

export interface ClassMeans {
  count: number;
  means: Float64Array[];
}

/** In one pass, each class's means of what `measure` gives: arrays with a row for each epoch. The classes rise. */
export async function meansByClass(
  data: Dataset<"epochs">,
  measure: (epochs: Signals) => Work<Tensor["data"][]>,
  { signal, threads }: CallOptions,
): Promise<ClassMeans[]> {
  const sums = new Map<number, ClassMeans>();
  function* add(batch: Signals & Labelled): Work {
    const [labels, epochs] = [labelsOf(batch), batch.shape[0]];
    for (const [part, values] of (yield* measure(batch)).entries()) {
      const size = values.length / epochs;
      const all = yield* multiplyWork(
        membership(labels, epochs),
        asFloat64({ data: values, shape: [epochs, size] }),
      );
      for (const [k, id] of labels.classes.entries()) {
        const own = sums.get(id) ?? { count: 0, means: [] };
        sums.set(id, own);
        if (part === 0) own.count += labels.members[k].length;
        own.means[part] ??= new Float64Array(size);
        for (let i = 0; i < size; i++) own.means[part][i] += all.data[k * size + i];
        yield;
      }
    }
  }
  for await (const batch of data.parts())
    if (batch.shape[0] > 0) await perform(add(batch), { signal, threads });
  const classes = risingIds(sums.keys());
  checkClasses(classes, data.header);
  return classes.map((id) => {
    const { count, means } = sums.get(id) as ClassMeans;
    return { count, means: means.map((sum) => sum.map((value) => value / count)) };
  });
}

export function weightedMean(arrays: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return arrays[0].map((_, i) => arrays.reduce((sum, own, k) => sum + own[i] * weights[k], 0) / total);
}
