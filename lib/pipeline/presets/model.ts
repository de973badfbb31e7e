// What the models' presets have in common. Each has its model's rate, so none takes `targetSfreq`.

import * as z from "zod/mini";
import { positive } from "../../model/options";
import { windowLength } from "../../steps/epoch";
import type { BipolarMontage } from "../../steps/montage/pairs";
import type { PipelineStep, StepNamed } from "../step-types";
import { type PresetOptions, resampleTo, type WindowOptions, windowShape } from "./preset";

export interface ModelOptions extends Omit<PresetOptions, "targetSfreq" | "epochDur"> {
  /** Each epoch's length in seconds. Default: 5 for ZUNA, else 10. */
  epochDur?: number;
}

/** Takes volts to the unit of LaBraM and CBraMod. */
export const PER_100_MICROVOLTS = 1e4;

export function modelShape(seconds: number): Omit<typeof windowShape, "targetSfreq"> {
  const { targetSfreq: _, ...shape } = windowShape;
  return { ...shape, epochDur: z._default(positive, seconds) };
}

export function checkWindow(epochDur: number, sfreq: number): void {
  windowLength("epochDur", epochDur, sfreq);
}

export function bridging(nonFinite: WindowOptions["nonFinite"]): PipelineStep[] {
  return nonFinite === "interpolate" ? [{ step: "interpolateNonFinite" }] : [];
}

/** Linear steps commute, so the pairs may come before the filters. Each electrode is bridged before it is paired. */
export function pairing(
  montage: BipolarMontage | undefined,
  nonFinite: WindowOptions["nonFinite"],
): PipelineStep[] {
  const pairs = { step: "pickPairs", montage } as const;
  return nonFinite === "interpolate" ? [{ ...pairs, derive: false }, ...bridging(nonFinite), pairs] : [pairs];
}

/** A polyphase resampler keeps the exact ratio of the rates, as a stream's must. */
export function toRate(sfreq: number, method: WindowOptions["resampleMethod"]): StepNamed<"resample"> {
  return { ...resampleTo(sfreq, method), ...(method === "polyphase" && { exactRatio: true }) };
}
