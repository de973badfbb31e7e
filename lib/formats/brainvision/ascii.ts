import { checkLimit } from "../../model/limits";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { allocateArray } from "../shared/allocate";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Header } from "./header";

const CHUNK_BYTES = 2 ** 16;
const LONGEST_FIELD = 1024;
const [LF, CR, SPACE, COMMA, SEMICOLON] = [10, 13, 32, 44, 59];

export interface Table {
  /** Line after line. */
  values: Float64Array;
  lines: number;
  columns: number;
}

/** Collects the numbers of a text, which comes in pieces: a line may be a whole channel. */
class Scanner {
  lines = 0;
  columns = 0;
  readonly #file: FileBytes;
  readonly #skipLines: number;
  readonly #skipColumns: number;
  readonly #hasDecimalComma: boolean;
  #line = 1;
  #field = 0;
  #rest = "";

  constructor(file: FileBytes, header: Header) {
    this.#file = file;
    this.#skipLines = header.whole("ASCII Infos", "SkipLines", 0);
    this.#skipColumns = header.whole("ASCII Infos", "SkipColumns", 0);
    this.#hasDecimalComma = header.choice("ASCII Infos", "DecimalSymbol", [".", ","], ".") === ",";
  }

  scan(piece: string): Float64Array {
    const text = this.#rest + piece;
    const values: number[] = [];
    let from = 0;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > SPACE && code !== SEMICOLON && (code !== COMMA || this.#hasDecimalComma)) continue;
      // An LF may follow in the next piece.
      if (code === CR && i + 1 === text.length) break;
      if (i > from && this.#line > this.#skipLines && this.#field++ >= this.#skipColumns) {
        values.push(this.#parse(text.slice(from, i)));
      }
      from = i + 1;
      if (code === LF || (code === CR && text.charCodeAt(from) !== LF)) this.#endLine();
    }
    this.#rest = text.slice(from);
    if (this.#rest.length > LONGEST_FIELD) throw this.#notNumber(this.#rest);
    return Float64Array.from(values);
  }

  #notNumber(field: string): Error {
    const remedy = "Check DataFormat, SkipLines and SkipColumns in the header.";
    return this.#file.error(`line ${count(this.#line)} has ${show(field)}; expected a number. ${remedy}`);
  }

  #parse(field: string): number {
    const value = Number(this.#hasDecimalComma ? field.replace(",", ".") : field);
    if (Number.isNaN(value) && field.toLowerCase() !== "nan") throw this.#notNumber(field);
    return value;
  }

  #endLine(): void {
    if (this.#field > 0) {
      const found = Math.max(this.#field - this.#skipColumns, 0);
      if (this.lines++ === 0) this.columns = found;
      if (found !== this.columns) {
        const counts = `${count(found)} numbers; expected ${count(this.columns)}, as in the lines before`;
        throw this.#file.error(`line ${count(this.#line)} has ${counts}.`);
      }
    }
    this.#line++;
    this.#field = 0;
  }
}

/** All numbers of an ASCII data file. */
export async function readTable(
  file: FileBytes,
  header: Header,
  { limits, signal }: OpenContext,
): Promise<Table> {
  const scanner = new Scanner(file, header);
  const blocks: Float64Array[] = [];
  const hasMark = file.size >= 3 && file.peek(0, 3).toString("hex") === "efbbbf";
  let length = 0;
  const add = (piece: string): void => {
    length += blocks[blocks.push(scanner.scan(piece)) - 1].length;
    checkLimit("maxBytes", 8 * length, `${file.name}: the size in memory so far`, limits);
  };
  for (let at = hasMark ? 3 : 0; at < file.size; at += CHUNK_BYTES) {
    add(file.peek(at, Math.min(CHUNK_BYTES, file.size - at)).toString("latin1"));
    await yieldToEventLoop(signal);
  }
  add("\n");
  const values = allocateArray(file, Float64Array, length, limits);
  for (let block = blocks.pop(); block; block = blocks.pop()) {
    length -= block.length;
    values.set(block, length);
    await yieldToEventLoop(signal);
  }
  return { values, lines: scanner.lines, columns: scanner.columns };
}
