import { count } from "../../core/text";
import { breathe } from "../../core/turns";
import type { Annotation, Warning } from "../../core/types";
import type { Table } from "./fields";

/** MNE-Python compares times in whole microseconds. */
const SLACK = 0.5e-6;
const STRIDE = 1024;

/** Events as MNE-Python's annotations. A latency counts samples from 1, and a boundary lies between two. */
export async function annotationsOf(
  { type = [], latency = [], duration = [] }: Table,
  { sfreq, nTimes, signal }: { sfreq: number; nTimes: number; signal?: AbortSignal },
  warnings: Warning[],
): Promise<Annotation[]> {
  const last = nTimes / sfreq;
  const clamp = (time: number): number => Math.min(Math.max(time, 0), last);
  const kept: Annotation[] = [];
  let [timeless, outside, boundaries] = [0, 0, 0];
  for (let i = 0; i < Math.max(type.length, latency.length); i++) {
    if (i % STRIDE === 0) await breathe(signal);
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
    if (description === "boundary") boundaries++;
    const isWhole = onset >= 0 && end <= last;
    kept.push({ onset: clamp(onset), duration: isWhole ? length : clamp(end) - clamp(onset), description });
  }
  const note = (code: string, what: string, events: number): void => {
    if (events > 0) warnings.push({ code, message: `${what}: ${count(events)}.` });
  };
  note("ANNOTATIONS_DAMAGED", "Events without a latency were left out", timeless);
  note("ANNOTATIONS_OUTSIDE", "Events that lie outside the recording were left out", outside);
  note(
    "BOUNDARY_EVENTS",
    'Filters and epochs will run across the cuts that "boundary" events mark',
    boundaries,
  );
  await breathe(signal);
  return kept.sort((a, b) => a.onset - b.onset || a.duration - b.duration);
}
