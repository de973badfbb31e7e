import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import type { OpenContext } from "../shared/format";
import { markPauses } from "../shared/pauses";
import type { Table } from "./fields";

/** MNE-Python compares times in whole microseconds. */
const SLACK = 0.5e-6;
const STRIDE = 1024;
/** Where event types are numbers, as in ERPLAB, a boundary is -99. */
const BOUNDARY = /^\s*(boundary|-99(\.0)?)\s*$/i;

/** Events as MNE-Python's annotations. A latency counts samples from 1, and a boundary lies between two. */
export async function annotationsOf(
  { type = [], latency = [], duration = [] }: Table,
  { sfreq, nTimes }: { sfreq: number; nTimes: number },
  context: OpenContext,
  warnings: Warning[],
): Promise<Annotation[]> {
  const { signal } = context;
  const last = nTimes / sfreq;
  const clamp = (time: number): number => Math.min(Math.max(time, 0), last);
  const kept: Annotation[] = [];
  const onsets: number[] = [];
  let [timeless, outside] = [0, 0];
  for (let i = 0; i < Math.max(type.length, latency.length); i++) {
    if (i % STRIDE === 0) await yieldToEventLoop(signal);
    const [sample, samples] = [latency[i], duration[i]];
    if (typeof sample !== "number" || !Number.isFinite(sample)) {
      timeless++;
      continue;
    }
    const onset = (sample - 1) / sfreq;
    const length = typeof samples === "number" && samples > 0 ? samples / sfreq : 0;
    const end = onset + length;
    if (!(onset <= last + SLACK && end >= -SLACK)) {
      outside++;
      continue;
    }
    const description = String(type[i] ?? "");
    if (BOUNDARY.test(description)) onsets.push(Math.ceil((onset - SLACK) * sfreq) / sfreq);
    const isWhole = onset >= 0 && end <= last;
    kept.push({ onset: clamp(onset), duration: isWhole ? length : clamp(end) - clamp(onset), description });
  }
  const note = (code: string, what: string, events: number): void => {
    if (events > 0 && context.annotations) warnings.push({ code, message: `${what}: ${count(events)}.` });
  };
  note("ANNOTATIONS_DAMAGED", "Events without a latency were left out", timeless);
  note("ANNOTATIONS_OUTSIDE", "Events that lie outside the recording were left out", outside);
  let all = context.annotations ? kept : [];
  if (context.pauses === "split") {
    const pauses = { onsets, sfreq, duration: last, evidence: "a boundary event" };
    all = all.concat(await markPauses(pauses, all, context, warnings));
  } else {
    const what =
      'Unless pauses is "split", filters and epochs run across the cuts that "boundary" or -99 events mark';
    note("BOUNDARY_EVENTS", what, onsets.length);
  }
  await yieldToEventLoop(signal);
  return all.sort((a, b) => a.onset - b.onset || a.duration - b.duration);
}
