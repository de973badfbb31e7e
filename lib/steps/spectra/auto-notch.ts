// What a notch of "auto" takes out.

import * as z from "zod/mini";
import type { Dataset, Header, Learnt } from "../../engine/contract";
import { ExgError, invalid } from "../../model/errors";
import type { CallOptions } from "../../model/options";
import { finite, nonNegative, positive } from "../../model/options";
import type { Warning } from "../../model/types";
import { findMains, type Mains } from "./line-noise";

export const AUTO_NOT_LIVE =
  '"auto" needs the recording before it starts. Run detectLineNoise on its first seconds, and pass the frequencies.';

/** What a step with "auto" learns. */
export const mainsModel = z.object({
  freq: z.nullable(positive),
  decibels: finite,
  notches: z.array(z.object({ freq: nonNegative, width: positive })),
});
export type MainsModel = z.output<typeof mainsModel>;

/** The mains of the input in which they stand out most. They don't depend on the channels' names. */
export async function fitMains(
  caller: string,
  input: Dataset<"recording" | "epochs">,
  channels: readonly number[],
  { careful, ...call }: CallOptions & { careful?: boolean },
): Promise<MainsModel & Learnt> {
  let best: Mains | undefined;
  for await (const part of input.parts()) {
    if ("data" in part)
      throw invalid(
        `${caller}: "auto" needs a continuous recording. Name the frequencies, or notch before the epochs are cut.`,
      );
    const mains = await findMains(part, call, channels, caller).catch((error): Mains => {
      if (!careful || !(error instanceof ExgError) || error.code !== "EXG_INVALID_ARGUMENT") throw error;
      const warnings = [{ code: "LINE_NOISE_AMBIGUOUS", message: error.message }];
      return { freq: null, harmonics: [], decibels: 0, chNames: [], notches: [], warnings };
    });
    if (!best || mains.decibels > best.decibels) best = mains;
  }
  const { freq, decibels, notches, warnings } = best as Mains;
  return { freq, decibels, notches, warnings, chNames: [] };
}

export interface AutoNotches {
  freqs: number[];
  widths: number[];
  /** The Hz above which all must go, where a line is so near the Nyquist frequency that no notch fits. */
  top?: number;
}

function report(mains: MainsModel, places: readonly number[]): Warning {
  const name = mains.freq ? `Mains of ${mains.freq} Hz` : "Mains of 50 or 60 Hz";
  const done = places.length > 0 ? `the notch was set to ${places.join(", ")} Hz` : "no notch fits there";
  const message =
    mains.notches.length === 0
      ? "No mains stand out, so no notch was applied."
      : `${name} stand out by ${mains.decibels.toFixed(0)} dB, and ${done}.`;
  return { code: "NOTCH_CHOSEN", message };
}

/** The notches that fit beside one another with `margin` Hz on both sides. Adds the warning that names them. */
export function chooseNotches(
  header: Header,
  mains: MainsModel | undefined,
  margin: number,
  fixedWidth?: number,
): AutoNotches {
  const chosen: AutoNotches = { freqs: [], widths: [] };
  if (!mains) return chosen;
  const bands: number[][] = [];
  const places: number[] = [];
  for (const notch of mains.notches) {
    const { freq } = notch;
    const width = fixedWidth ?? notch.width;
    const [low, high] = [freq - width / 2 - margin, freq + width / 2 + margin];
    if (low <= 0 || bands.some(([from, to]) => low < to && high > from)) continue;
    bands.push([low, high]);
    places.push(freq);
    if (high >= header.sfreq / 2) {
      chosen.top = freq - width / 2;
    } else {
      chosen.freqs.push(freq);
      chosen.widths.push(width);
    }
  }
  header.warnings.push(report(mains, places));
  return chosen;
}
