// The presets that have a function of their own.

import type { Input } from "../../engine/signatures";
import { parseOptions } from "../../model/options";
import type { Epochs, Float32 } from "../../model/types";
import { parsePreset } from "../parse";
import { type Running, runSteps } from "../run";
import type { PresetName } from "../step-types";
import { PRESETS } from ".";
import type { PreprocessOptions } from "./default";
import type { LunaOptions } from "./luna";

async function runPreset(
  caller: string,
  name: PresetName,
  input: Input,
  given: unknown,
): Promise<Epochs<Float32>> {
  const options = parseOptions(caller, PRESETS[name].schema, given);
  return (await runSteps(caller, input, parsePreset(caller, name, options), options as Running)) as never;
}

/**
 * From a recording to model-ready epochs: zero the bad channels, resample, high-pass, average reference,
 * z-score, cut, correct the baseline and scale.
 */
export function preprocess(input: Input, options?: PreprocessOptions): Promise<Epochs<Float32>> {
  return runPreset("preprocess", "default", input, options);
}

/** From a clinical recording to the input of the LUNA model: bipolar montage, band-pass, notch, resample, cut. */
export function preprocessLuna(input: Input, options?: LunaOptions): Promise<Epochs<Float32>> {
  return runPreset("preprocessLuna", "luna", input, options);
}
