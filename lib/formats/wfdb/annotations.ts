// The MIT format of annot(5) in PhysioNet's WFDB Applications Guide: 16-bit words of a code and an interval.

import { checkLimit } from "../../model/limits";
import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { checkAnnotationCount, inTimeOrder } from "../shared/annotations";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { decimal } from "../shared/header-text";

/** The symbol of each code; a space where it has none. */
const SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r';
const [NOTE, SKIP, AUX] = [22, 59, 63];
const WORDS_A_TURN = 4096;

interface Entry {
  time: number;
  code: number;
  note: string;
}

async function readEntries(file: FileBytes, context: OpenContext, warnings: Warning[]): Promise<Entry[]> {
  checkLimit("maxHeaderBytes", file.size, `${file.name}: the size`, context.limits);
  const bytes = file.peek(0, file.size);
  const entries: Entry[] = [];
  let time = 0;
  for (let at = 0, words = 1; at + 2 <= bytes.length; words++) {
    const word = bytes.readUInt16LE(at);
    if (word === 0) return entries;
    const [code, value] = [word >> 10, word & 1023];
    const from = at + 2;
    at = from + (code === SKIP ? 4 : 0) + (code === AUX ? value + (value % 2) : 0);
    if (at > bytes.length) break;
    if (code === SKIP) time += bytes.readInt16LE(from) * 65_536 + bytes.readUInt16LE(from + 2);
    else if (code === AUX && entries.length > 0) {
      entries[entries.length - 1].note = decodeText(bytes.subarray(from, from + value)).split("\0")[0];
    } else if (code < SKIP) {
      time += value;
      entries.push({ time, code, note: "" });
    }
    if (words % WORDS_A_TURN !== 0) continue;
    checkAnnotationCount(file.name, entries.length, context.limits);
    await yieldToEventLoop(context.signal);
  }
  const message = `${show(file.name)} is cut short or damaged; its first ${count(entries.length)} annotations were read.`;
  warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  return entries;
}

/** Each annotation as its symbol, then a space and its note if it has one: "N", "+ (AFIB". */
export async function readAnnotations(
  file: FileBytes,
  frameRate: number,
  context: OpenContext,
  warnings: Warning[],
): Promise<Annotation[]> {
  const symbols = [...SYMBOLS].map((symbol) => symbol.trim());
  const annotations: Annotation[] = [];
  let rate = frameRate;
  let isDefining = false;
  for (const { time, code, note } of await readEntries(file, context, warnings)) {
    // Notes at time 0 can describe the file itself.
    if (code === NOTE && time === 0 && (isDefining || note.startsWith("## "))) {
      const resolution = decimal(/^## time resolution: (\S+)/.exec(note)?.[1] ?? "");
      if (resolution > 0) rate = resolution;
      const defined = /^(\d\d?)\s+(\S+)/.exec(note);
      if (defined) symbols[Number(defined[1])] = defined[2];
      else isDefining = note.startsWith("## annotation type definitions");
    } else if (code !== 0) {
      const symbol = symbols[code] || `[${code}]`;
      annotations.push({ onset: time / rate, duration: 0, description: note ? `${symbol} ${note}` : symbol });
      if (annotations.length % WORDS_A_TURN === 0) await yieldToEventLoop(context.signal);
    }
  }
  return inTimeOrder(annotations, context.signal);
}
