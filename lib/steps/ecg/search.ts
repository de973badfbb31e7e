// The native rules are timed for a human heart. A smaller heart is much the same, sped up, so it is searched
// as if the recording were played slower.

import { designSections } from "../../design/sections";
import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import type { Samples } from "../../model/types";
import { runJob } from "../../native/jobs";

/** The native rules keep beats over 0.2 s apart, and need 50 samples a second. */
const MOST_BEATS_A_SECOND = 6;
const LOWEST_RATE = 50;
const MAINS = [50, 60];
/** The native survey goes by blocks of so many seconds from a segment's start. */
const BLOCK_SECONDS = 16;

/** One window of a channel. Everything counts from the window's first sample. */
export interface Lead {
  data: Samples;
  sfreq: number;
  /** They end within the window, but the first may begin before it. */
  segments: readonly Stretch[];
}

/** Those of `paces` that `sfreq` can show, and the highest that it can in place of the rest. */
export function pacesWithin(paces: readonly number[], sfreq: number): number[] {
  return [...new Set(paces.map((pace) => Math.min(pace, sfreq / LOWEST_RATE)))];
}

function band(sfreq: number, kind: "pass" | "stop", order: number, low: number, high: number): number[] {
  const edges: [number, number] = [(2 * low) / sfreq, Math.min((2 * high) / sfreq, 0.9)];
  return Array.from(designSections({ ftype: "butter" }, order, { kind, edges }));
}

/** The R peaks of a heart that is `pace` times as fast as a human's. */
export async function searchAtPace(lead: Lead, pace: number, call: CallOptions): Promise<Float64Array> {
  const { data, sfreq, segments } = lead;
  const slowed = Math.max(sfreq / pace, LOWEST_RATE);
  // A window keeps to the blocks of the whole segment, and so finds the same beats.
  const block = BLOCK_SECONDS * Math.round(slowed);
  const blocks = Float64Array.from(segments.flatMap(({ start, length }) => [start, length]));
  const skipped = blocks[0] < 0 ? Math.min(Math.ceil(-blocks[0] / block) * block, blocks[1]) : 0;
  if (skipped > 0) blocks.set([blocks[0] + skipped, blocks[1] - skipped]);
  // The bands of a fast heart reach into the mains.
  const hums = MAINS.filter((freq) => pace > 1 && freq + 1 < 0.45 * sfreq);
  const notches = hums.flatMap((freq) => band(sfreq, "stop", 1, freq - 1, freq + 1));
  const args = {
    data,
    blocks,
    skipped,
    sfreq: slowed,
    qrsBand: Float64Array.from([
      ...band(sfreq, "pass", 2, 8 * pace, (pace >= 2 ? 24 : 16) * pace),
      ...notches,
    ]),
    waveBand: Float64Array.from([...band(sfreq, "pass", 4, pace, 40 * pace), ...notches]),
    // At a faster pace, the P and T waves of a human heart would pass for wide beats.
    reviews: Number(pace === 1),
    peaks: new Float64Array(Math.ceil((MOST_BEATS_A_SECOND * pace * data.length) / sfreq) + blocks.length),
    count: new Float64Array(1),
  };
  await runJob("findRPeaks", args, call);
  return args.peaks.subarray(0, args.count[0]);
}
