// A preset is a name for a list of steps. A new one is a file here and a line in the table.

import * as z from "zod/mini";
import { oneOf, parseArgument, parseOptions } from "../../model/options";
import type { PipelineStep, PresetName, PresetStepOptions } from "../step-types";
import { biotPreset, cbramodPreset } from "./bipolar-models";
import { cleanPreset } from "./clean";
import { defaultPreset } from "./default";
import { labramPreset } from "./labram";
import { lunaPreset } from "./luna";
import { type Preset, RUNNER_OPTIONS } from "./preset";
import { yasaPreset } from "./yasa";
import { zuna1Preset, zuna11Preset } from "./zuna";

export const PRESETS = {
  default: defaultPreset,
  luna: lunaPreset,
  labram: labramPreset,
  cbramod: cbramodPreset,
  biot: biotPreset,
  "zuna-1": zuna1Preset,
  "zuna-1.1": zuna11Preset,
  yasa: yasaPreset,
  clean: cleanPreset,
} as Record<PresetName, unknown> as Record<PresetName, Preset>;

export const presetName = oneOf(...(Object.keys(PRESETS) as PresetName[]));

/** A preset's steps as plain JSON, to read, store or change. */
export function presetSteps<Name extends PresetName>(
  name: Name,
  options?: PresetStepOptions[Name],
): PipelineStep[] {
  const preset = PRESETS[parseArgument("presetSteps", "the name", presetName, name)];
  const own = Object.entries(preset.schema.shape).filter(([key]) => !RUNNER_OPTIONS.includes(key));
  const parsed = parseOptions("presetSteps", z.strictObject(Object.fromEntries(own)), options);
  preset.check?.(parsed, undefined);
  return JSON.parse(JSON.stringify(preset.steps(parsed)));
}
