// Judges a plan's input for sense, with the same verdict whether it comes whole or in stretches.

import { dominantChannelWarnings, withOffsets } from "../core/doubts/dominant-channel";
import { type Level, levelsAt, ProbeCollector, type Probes, placeProbes } from "../core/doubts/sample";
import { Sameness, type ZeroCause, zeroResultWarnings } from "../core/doubts/zero-result";
import type { Warning } from "../core/types";
import type { StoredRows } from "../formats/raw";
import type { Loaded, Picked } from "./input";
import type { Plan } from "./recipe";

const REMEDY = "name it in badChannels, leave it out of picks, or correct its type with chTypes";

const isReferenced = (plan: Plan): boolean => plan.dataNorm !== undefined;

/** The cause that the plan shows without a look at the samples. */
function plannedZero(plan: Plan): ZeroCause | undefined {
  if (!isReferenced(plan)) return undefined;
  if (plan.rows.gain.every((gain) => gain === 0)) return "allBad";
  return plan.rows.gain.length === 1 ? "alone" : undefined;
}

function samenessOf(plan: Plan): Sameness {
  const isOpen = !plannedZero(plan);
  return new Sameness(plan.rows, { flat: isOpen, alike: isOpen && isReferenced(plan) });
}

function probesOf({ segments, storedNames, sfreq }: Picked, plan: Plan): Probes | undefined {
  if (!isReferenced(plan)) return undefined;
  return placeProbes(segments, storedNames.length, plan.highPass ? plan.highPass / sfreq : undefined);
}

function verdict(plan: Plan, { isFlat, isAlike }: Sameness, levels: readonly Level[] = []): Warning[] {
  const { shape, chNames, chTypes } = plan.epochs;
  if (shape[0] === 0) return [];
  const cause = plannedZero(plan) ?? (isFlat ? "flat" : isAlike ? "alike" : undefined);
  if (cause) return zeroResultWarnings(cause);
  const channels = levels.map(({ mean, deviation }, i) => ({
    mean,
    deviation,
    name: chNames[i],
    type: chTypes[i],
  }));
  const mixed = dominantChannelWarnings(channels, "reference", REMEDY);
  return mixed.length > 0 || plan.highPass
    ? mixed
    : dominantChannelWarnings(withOffsets(channels), "zscore", REMEDY);
}

export async function doubtsAbout(loaded: Loaded, plan: Plan, signal?: AbortSignal): Promise<Warning[]> {
  const { data, times, segments } = loaded;
  const probes = probesOf(loaded, plan);
  const levels = probes && levelsAt(probes, data, times, plan.rows);
  const sameness = samenessOf(plan);
  await sameness.take(data, times, segments, signal);
  return verdict(plan, sameness, levels);
}

export interface Watch {
  /** Reads as the store that is watched. Each read must lie within a segment. */
  store: StoredRows;
  /** The verdict, once every segment has been read. */
  doubts(): Warning[];
}

/** Judges the samples as the pipeline reads them, which costs no reading of its own. */
export function watchForDoubts(picked: Picked, store: StoredRows, plan: Plan): Watch {
  const probes = probesOf(picked, plan);
  const collector = probes && new ProbeCollector(probes, picked.storedNames.length);
  const sameness = samenessOf(plan);
  const read: StoredRows["read"] = async (start, stop, call, room) => {
    const data = await store.read(start, stop, call, room);
    const length = stop - start;
    collector?.take(data, { start, length });
    await sameness.take(data, length, [{ start: 0, length }], call.signal);
    return data;
  };
  return {
    store: { dtype: store.dtype, read },
    doubts: () => verdict(plan, sameness, collector?.levels(plan.rows)),
  };
}
