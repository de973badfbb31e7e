// MATLAB's values in HDF5: dimensions are reversed, and cells and struct arrays are references into "#refs#".

import { Dataset, type File, Group, type Reference } from "h5wasm";
import { checkDecompressed, checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import type { Encoding } from "../../native/decode";
import { LONGEST_TEXT, type MatArray, type MatContext, type Member, product, type Stored } from "./mat";

const H5T = { integer: 0, float: 1, reference: 7 };
const NUMERIC_CLASS = /^(double|single|logical|u?int\d+)$/;
const SLAB_BYTES = 2 ** 24;

type Numbers = ArrayLike<number | bigint>;

function addressOf({ ref_data }: Reference): string {
  return ref_data.join();
}

export class Mat73Arrays {
  readonly #file: File;
  readonly #context: MatContext;
  readonly #fileBytes: number;
  #paths: Map<string, string> | undefined;
  #expanded = 0;

  constructor(file: File, fileBytes: number, context: MatContext) {
    this.#fileBytes = fileBytes;
    this.#file = file;
    this.#context = context;
  }

  *members(group: Group, wanted: readonly string[]): Generator<Member> {
    for (const name of group.keys()) if (wanted.includes(name)) yield [name, this.#array(group.get(name))];
  }

  #array(node: unknown): MatArray {
    if (node instanceof Group) {
      return { kind: "struct", length: 1, members: (wanted) => this.members(node, wanted) };
    }
    if (!(node instanceof Dataset))
      throw this.#context.error("a field is damaged, or a link out of the file.");
    const { attrs, metadata } = node;
    const dims = [...(metadata.shape ?? [0])].reverse();
    const length = product(dims);
    if (length === 0 || "MATLAB_empty" in attrs) return { kind: "empty" };
    if (metadata.type === H5T.reference)
      return { kind: "cell", length, items: () => this.#items(node, length) };
    if (metadata.type !== H5T.integer && metadata.type !== H5T.float) return { kind: "other" };
    const kind = String(attrs.MATLAB_class?.value);
    if (kind === "char" && product([...dims].sort((a, b) => b - a).slice(1)) === 1) {
      return { kind: "text", text: () => this.#text(node, length) };
    }
    if (!NUMERIC_CLASS.test(kind)) return { kind: "other" };
    let values: Numbers | undefined;
    return {
      kind: "numeric",
      dims,
      length,
      isFloat: metadata.type === H5T.float,
      at: (index) => {
        values ??= this.#small<number | bigint>(node, length);
        return Number(values[index]);
      },
      stored: async () => this.#stored(node, dims, length),
    };
  }

  /** The content of something other than the samples. */
  #small<T>(node: Dataset, length: number): ArrayLike<T> {
    const { name, limits } = this.#context;
    const bytes = length * node.metadata.size;
    checkLimit("maxHeaderBytes", bytes, `${name}: the size of a field`, limits);
    this.#charge(bytes);
    const value: unknown = node.value;
    return (node.metadata.shape?.length ? value : [value]) as ArrayLike<T>;
  }

  #text(node: Dataset, length: number): string {
    if (length > LONGEST_TEXT)
      throw this.#context.error(`expected a short text; got ${count(length)} characters.`);
    return Array.from(this.#small<number>(node, length), (code) => String.fromCharCode(Number(code))).join(
      "",
    );
  }

  *#items(node: Dataset, length: number): Generator<MatArray> {
    // The library's own `dereference` searches the whole file each time, which is quadratic in the events.
    this.#paths ??= this.#index();
    for (const reference of Array.from(this.#small<Reference>(node, length))) {
      const path = this.#paths.get(addressOf(reference));
      yield this.#array(path && this.#file.get(path));
    }
  }

  #index(): Map<string, string> {
    const paths = new Map<string, string>();
    const group = this.#file.get("#refs#");
    for (const name of group instanceof Group ? group.keys() : []) {
      const path = `/#refs#/${name}`;
      paths.set(addressOf(new Dataset(this.#file.file_id, path).create_reference()), path);
    }
    return paths;
  }

  /** Read in slabs, since the library's own memory is small. */
  #stored(node: Dataset, dims: number[], length: number): Stored {
    const { name, limits } = this.#context;
    const { type, size, chunks } = node.metadata;
    const isNarrow = size <= 2 || (type === H5T.float && size === 4);
    const [Type, encoding] = isNarrow ? [Float32Array, "float32le"] : [Float64Array, "float64le"];
    this.#charge(length * Type.BYTES_PER_ELEMENT);
    checkLimit("maxBytes", length * Type.BYTES_PER_ELEMENT, `${name}: the size in memory`, limits);
    const out = new Type(length);
    const columns = dims.at(-1) ?? 1;
    const rows = length / columns;
    // Whole chunks, so that none is expanded twice.
    const chunk = chunks?.[0] || 1;
    const step = chunk * Math.ceil(SLAB_BYTES / (chunk * rows * size));
    for (let start = 0; start < columns; start += step) {
      const stop = Math.min(start + step, columns);
      const slab = node.slice([[start, stop]]) as Numbers;
      if (slab.length !== (stop - start) * rows)
        throw this.#context.error("the samples are of an unknown type.");
      out.set(
        typeof slab[0] === "bigint" ? Float64Array.from(slab, Number) : (slab as number[]),
        start * rows,
      );
    }
    return { source: new Uint8Array(out.buffer), byteOffset: 0, encoding: encoding as Encoding };
  }

  #charge(bytes: number): void {
    const { name, limits } = this.#context;
    this.#expanded += bytes;
    checkDecompressed(this.#expanded, this.#fileBytes, name, limits);
  }
}
