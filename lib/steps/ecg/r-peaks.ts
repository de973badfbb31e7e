import * as z from "zod/mini";
import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import { survey } from "../../engine/operators";
import type { DetectorStep } from "../../engine/signatures";
import { aliasOf } from "../../model/aliases";
import { indicesOfTypes, resolvePicks } from "../../model/channels";
import { invalid } from "../../model/errors";
import { type CallOptions, callShape, flag, nameOrIndex, tied } from "../../model/options";
import { count, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { findRPeaks } from "./find-r-peaks";
import { BeatFinder } from "./live/qrs-rules";
import { detected, livePeaks, marksAt } from "./marks";
import { DEFAULT_MAX_RATE, HIGHEST_MAX_RATE } from "./rate-warnings";

const CALLER = "detectRPeaks";
const LOWEST_RATE = 100;
const HIGHEST_RATE = 30_000;
/** Anything lower was meant in hertz. */
const LOWEST_MAX_RATE = 30;

export interface DetectRPeaksOptions extends CallOptions {
  /** One lead, by name or index. Default: all the ECG channels together, or the only channel. A stream takes the first. */
  chName?: string | number;
  /** @deprecated Use `chName`. */
  channel?: string | number;
  /** The highest rate to expect, in beats a minute: from 30, and up to 900 for rodents. Default: 250. */
  maxRate?: number;
  /**
   * Finds no beats in the spans of annotations that begin with "bad". Default: false, since most of those mark
   * trouble in the EEG, and `heartRateVariability` leaves them out itself.
   */
  rejectByAnnotation?: boolean;
}

const rPeaksSchema = tied<DetectRPeaksOptions>()(
  z.strictObject({
    chName: z.optional(nameOrIndex),
    channel: aliasOf("chName", nameOrIndex),
    maxRate: z._default(
      z.custom<number>(
        (value) => typeof value === "number" && value >= LOWEST_MAX_RATE && value <= HIGHEST_MAX_RATE,
        `a number of beats a minute from ${LOWEST_MAX_RATE} to ${HIGHEST_MAX_RATE}`,
      ),
      DEFAULT_MAX_RATE,
    ),
    rejectByAnnotation: z._default(flag, false),
    ...callShape,
  }),
);

export interface RPeaks {
  /** Sample indices, in rising order. */
  peaks: number[];
  warnings: Warning[];
}

/** The named lead, or every ECG channel. Those marked as bad are used only if there is no other. */
export function leadsOf(caller: string, header: Header, chName: string | number | undefined): number[] {
  if (chName !== undefined) return resolvePicks(header, [chName], "chName").slice(0, 1);
  const rows = header.shape[0] === 1 ? [0] : indicesOfTypes(header, ["ecg"]);
  const good = rows.filter((row) => !header.bads.includes(header.chNames[row]));
  if (rows.length > 0) return good.length > 0 ? good : rows;
  throw invalid(`${caller}: no channel has the type "ecg". Pass chName, one of ${showList(header.chNames)}.`);
}

export function checkEcgRate(_: unknown, sfreq: number | undefined): void {
  if (sfreq && (sfreq < LOWEST_RATE || sfreq > HIGHEST_RATE))
    throw invalid(
      `sfreq must be from ${LOWEST_RATE} to ${count(HIGHEST_RATE)} Hz; got ${sfreq}. Resample the recording first.`,
    );
}

/** The R peaks of an ECG, by Hamilton and Tompkins's rules. Each segment between gaps is searched alone. As a step, it adds "R" annotations. */
export const detectRPeaks: DetectorStep<DetectRPeaksOptions, RPeaks> = defineStep({
  name: CALLER,
  takes: ["recording"],
  gives: "same",
  options: rPeaksSchema,
  check: checkEcgRate,
  open(header, options, { mode }): Plan {
    const rows = leadsOf(CALLER, header, options.chName);
    if (mode === "stream") {
      const speed = Math.max(1, options.maxRate / DEFAULT_MAX_RATE);
      return livePeaks(header, rows[0], "R", () => new BeatFinder(header.sfreq, speed));
    }
    return survey(header, "", async (recording, call) => {
      const found = await findRPeaks(CALLER, recording, rows, { ...options, onProgress: undefined, ...call });
      return detected(header, found, mode === "function" ? [] : marksAt(found.peaks, header.sfreq, "R"));
    });
  },
});
