// MFF's XML files are long lists of small elements. Each is parsed alone, so that the event loop turns and a file
// that an unclean stop has cut still gives those that are whole.

import type { XmlElement } from "@rgrove/parse-xml";
import { checkLimit } from "../../model/limits";
import { yieldToEventLoop } from "../../model/turns";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { xmlParser } from "../shared/xml";

/** The bytes of XML between two chances for the event loop to turn. */
const BYTES_A_TURN = 2 ** 14;
const TAG_ENDS = Buffer.from("> \t\r\n");

export function childText(element: XmlElement, name: string): string {
  return childrenOf(element, name)[0]?.text.trim() ?? "";
}

/** NaN if it is absent or no number. */
export function childNumber(element: XmlElement, name: string): number {
  return Number(childText(element, name) || Number.NaN);
}

export function childrenOf(element: XmlElement, name: string): XmlElement[] {
  return element.children.filter(
    (child): child is XmlElement => child instanceof xmlParser().XmlElement && child.name === name,
  );
}

function parse(text: string): XmlElement | null {
  try {
    return xmlParser().parseXml(text, { ignoreUndefinedEntities: true }).root;
  } catch {
    return null;
  }
}

/** What `take` makes of each element called `tag`, and the number of those that could not be parsed. */
export async function readElements<T>(
  file: FileBytes | undefined,
  tag: string,
  { limits, signal }: Pick<OpenContext, "limits" | "signal">,
  take: (element: XmlElement) => T,
): Promise<{ items: T[]; damaged: number }> {
  const found = { items: [] as T[], damaged: 0 };
  if (!file) return found;
  checkLimit("maxHeaderBytes", file.size, `${file.name}: the size`, limits);
  const bytes = Buffer.allocUnsafe(file.size);
  file.copy(bytes, 0);
  const encoding = /encoding=.(iso-8859|windows)/i.test(bytes.toString("latin1", 0, 100)) ? "latin1" : "utf8";
  const [opening, closing] = [`<${tag}`, `</${tag}>`];
  let turned = 0;
  for (let at = bytes.indexOf(opening); at >= 0; at = bytes.indexOf(opening, at)) {
    if (at - turned > BYTES_A_TURN) {
      turned = at;
      await yieldToEventLoop(signal);
    }
    if (!TAG_ENDS.includes(bytes[at + opening.length])) {
      at += opening.length;
      continue;
    }
    const close = bytes.indexOf(closing, at);
    const end = close < 0 ? bytes.length : close + closing.length;
    const element = close < 0 ? null : parse(bytes.toString(encoding, at, end));
    if (element) found.items.push(take(element));
    else found.damaged++;
    at = end;
  }
  return found;
}
