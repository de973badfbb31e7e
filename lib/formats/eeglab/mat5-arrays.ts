// Arrays of a MAT 5 file, after MathWorks' "MAT-File Format". Every length is checked against what encloses it.

import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Encoding } from "../../native/decode";
import { allocateArray } from "../shared/allocate";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import { LONGEST_TEXT, type MatArray, type MatContext, type Member, type Numeric, product } from "./mat";

export const MATRIX = 14;
const CLASS = { cell: 1, struct: 2, char: 4, firstNumeric: 6, lastNumeric: 15, opaque: 17 };
const COMPLEX = 0x800;
const MOST_DIMS = 32;
const STRIDE = 4096;

interface NumberType {
  bytes: number;
  read(view: DataView, at: number, little: boolean): number;
  /** The native encodings, if any. */
  little?: Encoding;
  big?: Encoding;
}

const NUMBER_TYPES: Record<number, NumberType | undefined> = {
  1: { bytes: 1, read: (view, at) => view.getInt8(at) },
  2: { bytes: 1, read: (view, at) => view.getUint8(at), little: "uint8", big: "uint8" },
  3: { bytes: 2, read: (view, at, le) => view.getInt16(at, le), little: "int16le", big: "int16be" },
  4: { bytes: 2, read: (view, at, le) => view.getUint16(at, le), little: "uint16le" },
  5: { bytes: 4, read: (view, at, le) => view.getInt32(at, le), little: "int32le", big: "int32be" },
  6: { bytes: 4, read: (view, at, le) => view.getUint32(at, le) },
  7: { bytes: 4, read: (view, at, le) => view.getFloat32(at, le), little: "float32le", big: "float32be" },
  9: { bytes: 8, read: (view, at, le) => view.getFloat64(at, le), little: "float64le", big: "float64be" },
  12: { bytes: 8, read: (view, at, le) => Number(view.getBigInt64(at, le)) },
  13: { bytes: 8, read: (view, at, le) => Number(view.getBigUint64(at, le)) },
};
/** Bytes in a code unit, by the type that a text is stored as. */
const TEXT_UNITS: Record<number, number | undefined> = { 1: 1, 2: 1, 16: 1, 4: 2, 17: 2, 18: 4 };

/** Its content is [start, end); the following element is at `next`. */
export interface Element {
  type: number;
  start: number;
  end: number;
  next: number;
}

export class Mat5Arrays {
  readonly #file: FileBytes;
  readonly #little: boolean;
  readonly #context: MatContext;

  constructor(file: FileBytes, little: boolean, context: MatContext) {
    this.#file = file;
    this.#little = little;
    this.#context = context;
  }

  /** The element at `position`, which must end by `limit`. */
  element(position: number, limit: number): Element {
    if (position + 8 > limit) throw this.#damaged(position, "another element");
    const word = this.#uint32(position);
    // Up to four bytes share the tag's eight.
    const isSmall = word > 0xffff;
    const size = isSmall ? word >>> 16 : this.#uint32(position + 4);
    const start = position + (isSmall ? 4 : 8);
    const room = isSmall ? 4 : limit - start;
    if (size > room) throw this.#damaged(position, `at most ${count(room)} bytes, not ${count(size)},`);
    const next = isSmall ? position + 8 : start + 8 * Math.ceil(size / 8);
    return { type: word & 0xffff, start, end: start + size, next };
  }

  /** A variable's name. Nothing after it is read. */
  name({ start, end }: Element): string {
    if (start === end) return "";
    const flags = this.element(start, end);
    if ((this.#uint32(flags.start) & 0xff) === CLASS.opaque) return "";
    const name = this.element(this.element(flags.next, end).next, end);
    return this.#file.peek(name.start, Math.min(name.end - name.start, 64)).toString("latin1");
  }

  array({ type, start, end }: Element): MatArray {
    if (type !== MATRIX) throw this.#damaged(start, "an array");
    if (start === end) return { kind: "empty" };
    const flagged = this.element(start, end);
    const flags = this.#uint32(flagged.start);
    const kind = flags & 0xff;
    if (kind === CLASS.opaque) return { kind: "other" };
    const shape = this.element(flagged.next, end);
    const rank = (shape.end - shape.start) / 4;
    if (!Number.isInteger(rank) || rank < 1 || rank > MOST_DIMS)
      throw this.#damaged(shape.start, "dimensions");
    const dims: number[] = [];
    for (let at = shape.start; at < shape.end; at += 4) dims.push(this.#uint32(at));
    const length = product(dims);
    if (length === 0) return { kind: "empty" };
    const body = this.element(shape.next, end).next;
    if (kind === CLASS.cell) return { kind: "cell", length, items: () => this.#items(length, body, end) };
    if (kind === CLASS.struct) {
      return { kind: "struct", length, members: (wanted) => this.#members(wanted, length, body, end) };
    }
    if (kind === CLASS.char && dims.includes(length)) {
      return { kind: "text", text: () => this.#text(this.element(body, end)) };
    }
    if (kind < CLASS.firstNumeric || kind > CLASS.lastNumeric || flags & COMPLEX) return { kind: "other" };
    return this.#numeric(dims, length, this.element(body, end));
  }

  *#items(length: number, body: number, end: number): Generator<MatArray> {
    for (let i = 0, position = body; i < length; i++) {
      const item = this.element(position, end);
      yield this.array(item);
      position = item.next;
    }
  }

  *#members(wanted: readonly string[], length: number, body: number, end: number): Generator<Member> {
    const widthElement = this.element(body, end);
    const width = this.#uint32(widthElement.start);
    const list = this.element(widthElement.next, end);
    const size = list.end - list.start;
    if (size === 0) return;
    if (size % width !== 0 || size > LONGEST_TEXT) throw this.#damaged(list.start, "field names");
    const padded = this.#file.peek(list.start, size).toString("latin1");
    const names: (string | undefined)[] = [];
    for (let at = 0; at < size; at += width) {
      const [name] = padded.slice(at, at + width).split("\0", 1);
      names.push(wanted.find((field) => field === name && !names.includes(field)));
    }
    for (let i = 0, position = list.next; i < length * names.length; i++) {
      const field = this.element(position, end);
      const name = names[i % names.length];
      if (name !== undefined) yield [name, this.array(field)];
      else if (i % 64 === 0) yield undefined;
      position = field.next;
    }
  }

  #text({ type, start, end }: Element): string {
    const unit = TEXT_UNITS[type];
    const size = end - start;
    if (!unit || size % unit !== 0 || size > LONGEST_TEXT * unit) throw this.#damaged(start, "a short text");
    const bytes = this.#file.peek(start, size);
    if (unit === 1) return decodeText(bytes);
    if (unit === 2) return (this.#little ? bytes : Buffer.from(bytes).swap16()).toString("utf16le");
    let text = "";
    for (let at = start; at < end; at += 4)
      text += String.fromCodePoint(Math.min(this.#uint32(at), 0x10ffff));
    return text;
  }

  #numeric(dims: number[], length: number, { type, start, end }: Element): Numeric {
    const file = this.#file;
    const stored = NUMBER_TYPES[type];
    if (!stored || end - start !== length * stored.bytes)
      throw this.#damaged(start, `${count(length)} numbers`);
    const at = (index: number): number => {
      const offset = file.seek(start + index * stored.bytes, stored.bytes);
      return stored.read(file.view, offset, this.#little);
    };
    const encoding = this.#little ? stored.little : stored.big;
    return {
      kind: "numeric",
      dims,
      length,
      isFloat: type === 7 || type === 9,
      at,
      stored: async () => {
        if (encoding) return { source: file.data, byteOffset: start, encoding };
        const wide = allocateArray(file, Float64Array, length, this.#context.limits);
        for (let i = 0; i < length; i++) {
          if (i % STRIDE === 0) await yieldToEventLoop(this.#context.signal);
          wide[i] = at(i);
        }
        return { source: new Uint8Array(wide.buffer), byteOffset: 0, encoding: "float64le" };
      },
    };
  }

  #uint32(position: number): number {
    const at = this.#file.seek(position, 4);
    return this.#file.view.getUint32(at, this.#little);
  }

  #damaged(position: number, expected: string): Error {
    return this.#file.error(
      `the file is truncated or damaged: expected ${expected} at byte ${count(position)}.`,
    );
  }
}
