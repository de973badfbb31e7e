import type { Warning } from "../../model/types";
import type { Evidence } from "../channel-types";
import type { OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";

/** The amplifier's own event codes, of which MNE-Python makes no annotations either. */
export const HOUSEKEEPING: ReadonlySet<string> = new Set(["sync", "TREV"]);

export interface StoredChannel extends Evidence {
  /** Takes a stored number to `unit`. */
  factor: number;
  /** In metres. */
  position?: readonly number[];
}

export function electrode(label: string, factor: number): StoredChannel {
  return { label, unit: "uV", stated: "eeg", factor };
}

export function trigger(code: string): StoredChannel {
  return { label: code || "event", unit: "", stated: "stim", factor: 1 };
}

export function describeChannels(
  stored: readonly StoredChannel[],
  sfreq: number,
  context: OpenContext,
  warnings: Warning[],
): Pick<OpenedFile, "channels" | "chNames" | "chTypes" | "positions"> {
  const typed = context.typeChannels(stored, warnings);
  const labels = stored.map(({ label }) => label);
  return {
    channels: stored.map(({ label, factor }, c) => {
      return { label, unit: typed[c].unit, sfreq, gain: factor * typed[c].scale, offset: 0 };
    }),
    chNames: uniqueNames(labels, warnings),
    chTypes: typed.map(({ type }) => type),
    positions: Float64Array.from(stored.flatMap(({ position }) => position ?? [0, 0, 0])),
  };
}
