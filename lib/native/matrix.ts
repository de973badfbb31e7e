// Float64 linear algebra on the pool. A matrix is a tensor of shape [rows, columns].

import type { CallOptions } from "../model/options";
import { allocate, type Late } from "../model/samples";
import type { Stretch } from "../model/segments";
import type { Matrix, Samples, Tensor } from "../model/types";
import type { Work } from "./work";
import { perform } from "./work";

export type { Matrix };

/** A matrix, or `transposed(matrix)`. */
export type Operand = Matrix & { transposed?: boolean };

export function transposed(matrix: Operand): Operand {
  return { data: matrix.data, shape: matrix.shape, transposed: !matrix.transposed };
}

export function zeros(rows: number, columns: number): Matrix {
  return { data: allocate("float64", rows * columns), shape: [rows, columns] };
}

export function matrixOf(
  rows: number,
  columns: number,
  entry: (row: number, column: number) => number,
): Matrix {
  const matrix = zeros(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) matrix.data[i * columns + j] = entry(i, j);
  return matrix;
}

/** The tensor itself if it is float64, else a wider copy. */
export function asFloat64({ data, shape }: Tensor): Matrix {
  return { data: data.BYTES_PER_ELEMENT === 8 ? (data as Float64Array) : Float64Array.from(data), shape };
}

/** Small steps of a longer call report no progress of their own. */
function quietly({ signal, threads }: CallOptions): CallOptions {
  return { signal, threads };
}

export function* multiplyWork(a: Operand, b: Operand): Work<Matrix> {
  const out = zeros(a.shape[a.transposed ? 1 : 0], b.shape[b.transposed ? 0 : 1]);
  const [left, right] = [a, b].map(({ data, shape, transposed }) => ({
    data,
    rows: shape[0],
    columns: shape[1],
    transposed,
  }));
  const size = Math.max((out.data.length * a.shape[a.transposed ? 0 : 1]) / 16, out.data.length);
  yield { name: "multiplyMatrices", args: { a: left, b: right, out: out.data }, size };
  return out;
}

export function multiply(a: Operand, b: Operand, call: CallOptions): Promise<Matrix> {
  return perform(multiplyWork(a, b), quietly(call));
}

export interface Eigen {
  values: Float64Array;
  vectors: Matrix;
}

/** The eigenvalues of a symmetric matrix from the largest down, and their unit vectors as rows. */
export function* eigenWork(matrix: Matrix): Work<Eigen> {
  const [size] = matrix.shape;
  const values = new Float64Array(size);
  const vectors = zeros(size, size);
  yield {
    name: "decomposeSymmetric",
    args: { matrix: matrix.data, values, vectors: vectors.data },
    size: size ** 3,
  };
  return { values, vectors };
}

export function eigenSymmetric(matrix: Matrix, call: CallOptions): Promise<Eigen> {
  return perform(eigenWork(matrix), quietly(call));
}

/** The inverse of a symmetric matrix within the directions whose eigenvalues exceed `tolerance` of the largest. */
export function* pseudoInverseWork(
  matrix: Matrix,
  tolerance: number,
): Work<{ inverse: Matrix; rank: number }> {
  const { values, vectors } = yield* eigenWork(matrix);
  const size = values.length;
  const floor = tolerance * Math.max(values[0], -values[size - 1]);
  const gains = values.map((value) => (Math.abs(value) > floor ? 1 / value : 0));
  const scaled = matrixOf(size, size, (i, j) => vectors.data[i * size + j] * gains[i]);
  return { inverse: yield* multiplyWork(transposed(vectors), scaled), rank: gains.filter(Boolean).length };
}

export function pseudoInverse(
  matrix: Matrix,
  tolerance: number,
  call: CallOptions,
): Promise<{ inverse: Matrix; rank: number }> {
  return perform(pseudoInverseWork(matrix, tolerance), quietly(call));
}

export interface Mix {
  /** Where the input begins, if it is a tile of a recording. */
  firstSample?: number;
  caller: string;
  /** [channels, times] or [epochs, channels, times], with the channels' names for errors. */
  input: Tensor & { chNames: readonly string[] };
  /** The input's channel for each column of the matrix. */
  rows: readonly number[];
  matrix: Matrix;
  /** Added to each row's result. */
  bias?: Float64Array;
  /** Each three rows of the matrix give one result, their magnitude. */
  magnitude?: boolean;
  /** The input's shape but for the channels. It is new and untouched, or with `inPlace` the input itself. */
  out: Samples | Late;
  /** The output's channel for each result; by default all, in order. */
  outRows?: readonly number[];
  /** The times to work on; by default all. */
  segments?: readonly Stretch[];
}

/** out = matrix × input at every time, in float64. Refuses non-finite samples. */
export function* mixWork(mix: Mix, inPlace: boolean = false): Work {
  const { caller, input, rows, matrix, bias, magnitude, out, outRows, segments } = mix;
  const { data, shape, chNames } = input;
  const [epochs, times] = [shape.length > 2 ? shape[0] : 1, shape[shape.length - 1]];
  const args = {
    data,
    epochs,
    times,
    rows: Int32Array.from(rows),
    matrix: matrix.data,
    bias,
    magnitude,
    out,
    outRows: outRows && Int32Array.from(outRows),
    segments: Float64Array.from(
      (segments ?? [{ start: 0, length: times }]).flatMap(({ start, length }) => [start, length]),
    ),
    fresh: !inPlace,
  };
  const written = typeof out === "function" ? matrix.shape[0] * epochs * times : out.length;
  const size = Math.max((matrix.data.length * epochs * Math.max(times, 4)) / 16, written);
  const reads = { caller, data, shape, chNames, rows, segments, firstSample: mix.firstSample };
  yield { name: "mixRows", args, size, reads, overwrites: inPlace };
}

export function mixRows(mix: Mix, call: CallOptions): Promise<void> {
  return perform(mixWork(mix), call);
}
