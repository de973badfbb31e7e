// MFF's event tracks. Their times are those of the clock, which goes on through a pause.

import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import { checkAnnotationCount } from "../shared/annotations";
import type { OpenContext } from "../shared/format";
import type { Folder } from "./folder";
import { childText, readElements } from "./xml";

/** In two parts, since a Date keeps only milliseconds. */
export interface Stamp {
  /** The whole second, in milliseconds since 1970. */
  whole: number;
  nanoseconds: number;
  decimals: number;
}

export function parseStamp(text: string): Stamp | undefined {
  const parts = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:?\d\d)?$/.exec(text);
  if (!parts) return undefined;
  const [, clock, fraction = "", zone = "Z"] = parts;
  const whole = Date.parse(clock + zone);
  if (Number.isNaN(whole)) return undefined;
  return { whole, nanoseconds: Number(fraction.padEnd(9, "0")), decimals: fraction.length };
}

/** A tie goes to the even sample, as in MNE-Python. */
function sampleAt({ whole, nanoseconds }: Stamp, start: Stamp, sfreq: number): number {
  const exact = (((whole - start.whole) * 1e6 + nanoseconds - start.nanoseconds) / 1e9) * sfreq;
  return exact % 1 === 0.5 ? 2 * Math.round(exact / 2) : Math.round(exact);
}

/** The samples at which each code occurs, with the codes in the order in which they first do. */
export async function readEvents(
  folder: Folder,
  start: Stamp | undefined,
  { sfreq, nTimes }: { sfreq: number; nTimes: number },
  context: OpenContext,
  warnings: Warning[],
): Promise<Map<string, number[]>> {
  const byCode = new Map<string, number[]>();
  let [total, unreadable, outside] = [0, 0, 0];
  for (const name of folder.names.filter((each) => /^Events.*\.xml$/i.test(each))) {
    const { items, damaged } = await readElements(await folder.get(name), "event", context, (event) => {
      const stamp = parseStamp(childText(event, "beginTime"));
      if (!stamp || !start) return void unreadable++;
      const code = childText(event, "code") || childText(event, "label") || "event";
      const samples = byCode.get(code) ?? [];
      byCode.set(code, samples);
      const sample = sampleAt(stamp, start, sfreq);
      if (sample >= 0 && sample <= nTimes) samples.push(Math.abs(sample));
      else outside++;
    });
    unreadable += damaged;
    total += items.length;
    checkAnnotationCount(folder.main.name, total, context.limits);
  }
  if (unreadable > 0) {
    const message = `Events that are damaged, or whose time cannot be told, were left out: ${count(unreadable)}.`;
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  if (outside > 0) {
    const message = `Events that lie outside the recording were left out: ${count(outside)}.`;
    warnings.push({ code: "ANNOTATIONS_OUTSIDE", message });
  }
  for (const samples of byCode.values()) samples.sort((a, b) => a - b);
  return byCode;
}
