// Tells a text file's encoding, and cuts its first bytes into lines.

import { decodeText } from "../shared/encoding";
import { isBlank, isComment } from "./cells";

/** Enough to judge a table by, and little enough to do so in a few milliseconds. */
const SAMPLE = { lines: 300, characters: 2 ** 14, fewestLines: 6 };
/** For exports whose head takes a line or two for each channel. */
export const LONG_SAMPLE = { lines: 1200, characters: 2 ** 17, fewestLines: 16 };
const MOST_LINES = 4000;
const LINES_IN_A_CELL = 8;
const LONGEST_SPLIT_ROW = 2 ** 16;

export interface Coding {
  unitBytes: 1 | 2;
  isBigEndian: boolean;
  /** The length of the byte order mark. */
  skip: number;
  decode(bytes: Buffer): string;
}

export interface Line {
  text: string;
  /** Counted from 1. */
  number: number;
  byteOffset: number;
}

/** The standard name of an encoding, or undefined if it is not known. */
export function encodingName(label: string): string | undefined {
  try {
    return new TextDecoder(label.replace(/^utf-?16-?(?=[lb]e)/i, "utf-16").replace(/^latin-1$/i, "latin1"))
      .encoding;
  } catch {
    return undefined;
  }
}

function zerosAt(head: Buffer, parity: number): number {
  const sample = head.subarray(0, 512);
  return (2 * sample.filter((byte, i) => byte === 0 && i % 2 === parity).length) / sample.length;
}

/** A byte order mark goes before the `encoding` option. */
export function findCoding(head: Buffer, encoding?: string): Coding {
  const mark = head.toString("hex", 0, 3);
  if (mark === "efbbbf") return { unitBytes: 1, isBigEndian: false, skip: 3, decode: decodeText };
  let name = encoding && encodingName(encoding);
  const hasMark = /^(fffe|feff)/.test(mark);
  if (hasMark) name = mark.startsWith("ff") ? "utf-16le" : "utf-16be";
  else if (!name && zerosAt(head, 1) > 0.6) name = "utf-16le";
  else if (!name && zerosAt(head, 0) > 0.6) name = "utf-16be";
  const decoder = name ? new TextDecoder(name) : undefined;
  return {
    unitBytes: name?.startsWith("utf-16") ? 2 : 1,
    isBigEndian: name === "utf-16be",
    skip: hasMark ? 2 : 0,
    decode: (bytes) => (decoder ? decoder.decode(bytes) : decodeText(bytes)),
  };
}

/** One character for each code unit, so that positions carry over to the file. */
function unitsOf(bytes: Buffer, { unitBytes, isBigEndian }: Coding): string {
  if (unitBytes === 1) return bytes.toString("latin1");
  const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (isBigEndian ? even.swap16() : even).toString("utf16le");
}

function hasOpenQuote(text: string): boolean {
  return (
    text.length < LONGEST_SPLIT_ROW &&
    text.includes('"') &&
    /(^|[,;\t])"[^"]*$/.test(text) &&
    text.split('"').length % 2 === 0
  );
}

/** The first lines that are not blank, or undefined for binary data. A line that `head` cuts is left out. */
export function firstLines(
  head: Buffer,
  coding: Coding,
  isWhole: boolean,
  sample: typeof SAMPLE = SAMPLE,
): Line[] | undefined {
  const units = unitsOf(head.subarray(coding.skip), coding);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells binary data
  if (/[\x00-\x08\x0e-\x19]/.test(units.slice(0, 512))) return undefined;
  const lineEnd = /\r\n?|\n|$/g;
  const lines: Line[] = [];
  const byteOf = (unit: number): number => coding.skip + unit * coding.unitBytes;
  let [at, number, rows, characters] = [0, 1, 0, 0];
  while (at < units.length && lines.length < MOST_LINES && rows < sample.lines) {
    if (rows >= sample.fewestLines && characters > sample.characters) break;
    const ends: RegExpExecArray[] = [];
    lineEnd.lastIndex = at;
    do ends.push(lineEnd.exec(units) as RegExpExecArray);
    while (ends.length < LINES_IN_A_CELL && hasOpenQuote(units.slice(at, ends[ends.length - 1].index)));
    if (ends.length === LINES_IN_A_CELL) ends.length = 1;
    const end = ends[ends.length - 1];
    if (end[0] === "" && !isWhole) break;
    const line = units.slice(at, end.index);
    if (!isBlank(line)) {
      const text = /[^\t -~]/.test(line) ? coding.decode(head.subarray(byteOf(at), byteOf(end.index))) : line;
      lines.push({ text: text.replace(/^\ufeff/, ""), number, byteOffset: byteOf(at) });
      if (!isComment(line)) [rows, characters] = [rows + 1, characters + line.length];
    }
    at = end.index + end[0].length;
    number += ends.length;
  }
  return lines;
}
