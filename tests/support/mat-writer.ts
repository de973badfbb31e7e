// Writes MAT 5 files. An object is a struct, an array of objects a struct array, and null is [].
import { deflateSync } from "node:zlib";

const TYPES = [Int8Array, Uint8Array, Int16Array, Uint16Array, Int32Array, Uint32Array, Float32Array, null];
TYPES.push(Float64Array, null, null, BigInt64Array);

export class Matrix {
  constructor(
    readonly dims: number[],
    readonly values: ArrayBufferView,
  ) {}
}

export class Cell {
  constructor(readonly items: unknown[]) {}
}

export function buildMat(variables: object, { big = false, compress = false } = {}): Buffer {
  const bytesOf = (values) => {
    const bytes = Buffer.from(new Uint8Array(values.buffer));
    const bits = 8 * values.BYTES_PER_ELEMENT;
    return big && bits > 8 ? bytes[`swap${bits}`]() : bytes;
  };
  const words = (...values) => bytesOf(Uint32Array.from(values));
  const element = (type, body) =>
    body.length > 0 && body.length <= 4
      ? Buffer.concat([words((body.length << 16) | type), body], 8)
      : Buffer.concat([words(type, body.length), body], 8 + 8 * Math.ceil(body.length / 8));

  const array = (value, name = "") => {
    const wrap = (kind, dims, parts) => {
      const head = [element(6, words(kind, 0)), element(5, words(...dims)), element(1, Buffer.from(name))];
      return element(14, Buffer.concat(head.concat(parts)));
    };
    if (value === null) return wrap(6, [0, 0], [element(9, Buffer.alloc(0))]);
    if (typeof value === "number") return array(new Matrix([1, 1], Float64Array.of(value)), name);
    if (typeof value === "string") {
      const codes = Uint16Array.from(value.split(""), (character) => character.charCodeAt(0));
      return wrap(4, [1, value.length], [element(4, bytesOf(codes))]);
    }
    if (value instanceof Matrix) {
      return wrap(6, value.dims, [
        element(TYPES.indexOf(value.values.constructor) + 1, bytesOf(value.values)),
      ]);
    }
    if (value instanceof Cell) {
      const items = value.items.map((item) => array(item));
      return wrap(1, [1, items.length], items);
    }
    const records = [value].flat();
    const names = Object.keys(records[0]);
    const list = Buffer.from(names.map((field) => field.padEnd(32, "\0")).join(""));
    const values = records.flatMap((record) => names.map((field) => array(record[field])));
    return wrap(2, [1, records.length], [element(5, words(32)), element(1, list)].concat(values));
  };

  const header = Buffer.from(
    `${"MATLAB 5.0 MAT-file".padEnd(124)}${big ? "\x01\0MI" : "\0\x01IM"}`,
    "latin1",
  );
  const parts = Object.entries(variables).flatMap(([name, value]) => {
    if (!compress) return [array(value, name)];
    const packed = deflateSync(array(value, name));
    return [words(15, packed.length), packed];
  });
  return Buffer.concat([header, ...parts]);
}
