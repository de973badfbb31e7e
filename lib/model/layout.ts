// The two orders of samples in memory: recordings are planar, and a stream's chunks are interleaved by default.

export type Layout = "interleaved" | "planar";

type Values = Float32Array | Float64Array | Int16Array | Uint8Array;

interface Shaped {
  shape: readonly number[];
  layout?: string;
  chNames?: unknown;
  annotations?: unknown;
}

/** The layout that a chunk states. Without one, names for its rows show it to be a recording. */
export function layoutOf({ layout, shape, chNames, annotations }: Shaped): Layout {
  if (layout !== undefined) return layout as Layout;
  const namesRows = Array.isArray(chNames) && chNames.length === shape[0];
  return namesRows && (shape[0] !== shape[1] || annotations !== undefined) ? "planar" : "interleaved";
}

/** Not enumerable, so that `{ ...recording, data, shape }` with transposed samples does not inherit it. */
export function markPlanar<T extends object>(recording: T): T {
  return Object.defineProperty(recording, "layout", { value: "planar", writable: true, configurable: true });
}

export function transposeInto<T extends Values>(out: T, values: Values, rows: number): T {
  const columns = values.length / rows;
  if (rows <= 1) out.set(values);
  else {
    for (let row = 0, at = 0; row < rows; row++)
      for (let column = 0; column < columns; column++) out[column * rows + row] = values[at++];
  }
  return out;
}

/** A copy of [rows, columns] as [columns, rows]. */
export function transposed<T extends Values>(values: T, rows: number): T {
  return transposeInto(new (values.constructor as new (length: number) => T)(values.length), values, rows);
}
