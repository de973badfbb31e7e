// What the formats with a header in a text file share.

import { checkLimit } from "../../model/limits";
import { yieldToEventLoop } from "../../model/turns";
import { encodingName } from "../text/head";
import { decodeText } from "./encoding";
import type { FileBytes } from "./file-bytes";
import type { OpenContext } from "./format";

const LINES_A_TURN = 256;
/** What is made of a line, such as a marker, takes about this much. */
const LINE_BYTES = 64;
const DECIMAL = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;

/** Text as any editor saves it, with or without a byte-order mark. It must start with an ASCII character. */
export function headerText(bytes: Buffer, encoding?: string): string {
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  if (!isLittle && !isBig) {
    if (bytes.toString("hex", 0, 3) === "efbbbf") return decodeText(bytes.subarray(3));
    const name = encoding && encodingName(encoding);
    return name && name !== "windows-1252" ? new TextDecoder(name).decode(bytes) : decodeText(bytes);
  }
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  return (isBig ? Buffer.from(even).swap16() : even).toString("utf16le").replace(/^\ufeff/, "");
}

/** Visits each line that is not blank, trimmed, with its number. */
export async function forEachLine(
  file: FileBytes,
  { limits, signal, encoding }: Pick<OpenContext, "limits" | "signal" | "encoding">,
  visit: (line: string, number: number) => void,
): Promise<void> {
  checkLimit("maxHeaderBytes", file.size, `${file.name}: the size`, limits);
  let number = 0;
  // DOS editors end a file with Ctrl-Z.
  const text = headerText(file.peek(0, file.size), encoding);
  const lines = (text.endsWith("\x1a") ? text.slice(0, -1) : text).matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g);
  for (const match of lines) {
    const line = match[1].trim();
    if (++number % LINES_A_TURN === 0) {
      checkLimit(
        "maxHeaderBytes",
        number * LINE_BYTES,
        `${file.name}: the size of its lines in memory`,
        limits,
      );
      await yieldToEventLoop(signal);
    }
    if (line !== "") visit(line, number);
  }
}

/** A finite number with a decimal point or comma, or else NaN. */
export function decimal(text: string): number {
  const value = DECIMAL.test(text.trim()) ? Number(text.replace(",", ".")) : Number.NaN;
  return Number.isFinite(value) ? value : Number.NaN;
}

/** A clock time from year, month, day, hour, minute and second, taken as UTC; null if there is no such time. */
export function utcDate(parts: readonly number[], milliseconds: number): Date | null {
  const [year, month, day, hour, minute, second] = parts;
  const date = new Date(Date.UTC(year, month - 1, day, hour, minute, second, milliseconds));
  const isReal = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1;
  return isReal && hour < 24 && minute < 60 && second < 60 ? date : null;
}
