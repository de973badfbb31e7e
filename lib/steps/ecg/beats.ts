import type { CallOptions } from "../../model/options";
import type { Stretch } from "../../model/segments";
import { stageOf } from "../../native/jobs";
import { withFastRuns } from "./fast-runs";
import { type Lead, pacesWithin, searchAtPace } from "./search";

/** Always searched, since a heart that is too fast for one pace looks like a slow heart to it. */
const COARSE_PACES = [2, 4];
/** Noise, and waves that fill the whole cycle, need a pace that fits more closely. */
const FINE_PACES = [1.4, 2.8, 5.6];
/** Seconds without a beat in which a fast heart may hide. */
const SILENCE = 2.5;

function hasSilence(beats: Float64Array, { data, sfreq }: Lead, { start, length }: Stretch): boolean {
  let last = 0;
  for (const beat of [...beats, data.length]) {
    if (beat - last > SILENCE * sfreq && beat > start && last < start + length) return true;
    last = beat;
  }
  return false;
}

/** The beats at a human pace, and those of faster paces wherever it could not keep up. `core` is the part that counts. */
export async function findBeats(
  lead: Lead,
  core: Stretch,
  expectsFast: boolean,
  call: CallOptions,
): Promise<{ beats: Float64Array; usedFinePaces: boolean }> {
  const human = await searchAtPace(lead, 1, stageOf(call, 0, 0.2));
  let beats = human;
  const add = async (wanted: readonly number[], from: number, to: number): Promise<void> => {
    const paces = pacesWithin(wanted, lead.sfreq);
    const step = (to - from) / paces.length;
    for (const [i, pace] of paces.entries()) {
      const fast = await searchAtPace(lead, pace, stageOf(call, from + i * step, from + (i + 1) * step));
      beats = await withFastRuns(lead, beats, fast, pace, call.signal);
    }
  };
  await add(COARSE_PACES, 0.2, 0.55);
  const usedFinePaces = expectsFast || beats.length > human.length || hasSilence(beats, lead, core);
  if (usedFinePaces) await add(FINE_PACES, 0.55, 0.95);
  call.onProgress?.(1);
  return { beats, usedFinePaces };
}
