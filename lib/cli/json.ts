import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { ExgError } from "../model/errors";
import { count, show } from "../model/text";

/** A fitted pipeline holds matrices. */
const MOST_BYTES = 2 ** 26;

/** UTF-8 or UTF-16, with or without a byte order mark; failing those, Latin-1. */
function decode(bytes: Buffer): string {
  const isBig = bytes[0] === 0xfe || bytes[0] === 0;
  if (isBig || bytes[0] === 0xff || bytes[1] === 0) {
    const units = bytes.subarray(0, bytes.length & ~1);
    return (isBig ? units.swap16() : units).toString("utf16le").replace(/^\ufeff/, "");
  }
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString("latin1");
  }
}

/** Whether more text could make this valid JSON. */
function isJsonPrefix(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch (error) {
    const { message } = error as Error;
    const position = / JSON at position (\d+)/.exec(message)?.[1];
    return position ? Number(position) >= text.length : message.startsWith("Unexpected end");
  }
}

/** JSON.parse gives no position for a stray token, so the longest sound prefix is found by bisection. */
function describeFault(text: string): string {
  let [sound, faulty] = [0, text.length + 1];
  while (faulty - sound > 1) {
    const middle = (sound + faulty) >> 1;
    if (isJsonPrefix(text.slice(0, middle))) sound = middle;
    else faulty = middle;
  }
  const lines = text.slice(0, sound).split(/\r\n?|\n/);
  const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
  if (sound === text.length) return `${place}: the text ends too early. Close every bracket and quote.`;
  return `${place}: unexpected ${show(text[sound])}. JSON has double quotes, commas only between items, and no comments.`;
}

/** Reads a JSON file, as any editor may have saved it. */
export async function readJson(path: string): Promise<unknown> {
  const bytes = await buffer(createReadStream(path, { end: MOST_BYTES })).catch((cause: Error) => {
    throw new ExgError("EXG_IO", `Cannot read ${path}: ${cause.message}.`, { cause });
  });
  if (bytes.length > MOST_BYTES)
    throw new ExgError(
      "EXG_LIMIT",
      `${path}: expected a JSON file of at most ${count(MOST_BYTES)} bytes; this is larger.`,
    );
  const text = decode(bytes);
  try {
    return JSON.parse(text);
  } catch {
    throw new ExgError("EXG_FORMAT", `${path}: not valid JSON at ${describeFault(text)}`);
  }
}
