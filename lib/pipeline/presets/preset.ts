// What presets have in common.

import { types } from "node:util";
import * as z from "zod/mini";
import { resampleMethod } from "../../design/resampling";
import type { Layout } from "../../formats/epochs/layouts";
import { companionFiles } from "../../formats/open";
import type { FileContent } from "../../formats/shared/file-bytes";
import { type Limits, limitsSchema } from "../../model/limits";
import { type CallOptions, callShape, oneOf, positive } from "../../model/options";
import { isSamples } from "../../model/samples";
import { GAP_PREFIXES } from "../../model/segments";
import type { PipelineStep, StepNamed } from "../step-types";

/** Options that belong to the whole run, so they are no fields of a step. */
export const RUNNER_OPTIONS: readonly string[] = [
  "signal",
  "threads",
  "onProgress",
  "inPlace",
  "limits",
  "files",
  "out",
];

export interface Preset<Options = Record<string, unknown>> {
  /** Its own options, and those of the run. */
  schema: z.ZodMiniObject & z.ZodMiniType<Options>;
  /** One line for `exg presets`. */
  summary: string;
  /** The layout of its files, unless the caller chooses another. */
  layout: Layout;
  steps(options: Options): PipelineStep[];
  /** Throws under the options' own names what a step would refuse. `sfreq` is the input's, once that is known. */
  check?(options: Options, sfreq: number | undefined): void;
  /** Whether its epochs have `bads` only where there are some, as those of `preprocess` always had. */
  omitsEmptyBads?: boolean;
}

/** The options that the presets share. */
export interface PresetOptions extends CallOptions {
  /** The epochs' sampling rate in Hz. Default: 256. */
  targetSfreq?: number;
  /** Each epoch's length in seconds. Default: 5. */
  epochDur?: number;
  /** How to resample, as in `resample`. Default: "fft". */
  resampleMethod?: "fft" | "polyphase";
  /** What to do about NaN and infinity: refuse them, or bridge them with straight lines. Default: "error". */
  nonFinite?: "error" | "interpolate";
  /** The other files of a recording that is passed as bytes, by name. Default: none. */
  files?: Record<string, FileContent>;
  /** A Float32Array to fill, which may be longer than needed; `data` is then a view of its start. Default: a new one. */
  out?: Float32Array;
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

export const windowShape = {
  targetSfreq: z._default(positive, 256),
  epochDur: z._default(positive, 5),
  resampleMethod,
  nonFinite: z._default(oneOf("error", "interpolate"), "error"),
  files: companionFiles,
  out: z.optional(
    z.custom<Float32Array>((value) => isSamples(value) && types.isFloat32Array(value), "a Float32Array"),
  ),
  limits: z.optional(limitsSchema),
  ...callShape,
};
export type WindowOptions = z.output<z.ZodMiniObject<typeof windowShape>>;

/** Rates that agree within this many Hz need no resampling. */
export const SAME_RATE = 1e-3;

/** Each segment between gaps is resampled alone. */
export function resampleTo(sfreq: number, method: "fft" | "polyphase" = "fft"): StepNamed<"resample"> {
  return { step: "resample", sfreq, method, skipByAnnotation: GAP_PREFIXES, tolerance: SAME_RATE };
}
