import * as z from "zod/mini";
import { indicesOfTypes } from "../../core/channels";
import { invalid } from "../../core/errors";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  parseArgument,
  parseOptions,
  tied,
} from "../../core/options";
import { checkRecording } from "../../core/recording";
import { showList } from "../../core/text";
import type { FullRecording, Own, Recording, Samples } from "../../core/types";
import { keepSamples } from "../channels";
import { normalizeChannelName } from "./names";
import { montageName, type StandardMontageName, standardMontage } from "./positions";

export interface SetMontageOptions extends InPlaceOptions, CallOptions {
  /** What to do about electrodes that the montage lacks. If they pass, their position is zeros. Default: "raise". */
  onMissing?: "raise" | "warn" | "ignore";
}

export const setMontageSchema = tied<SetMontageOptions>()(
  z.strictObject({
    onMissing: z._default(oneOf("raise", "warn", "ignore"), "raise"),
    ...inPlaceShape,
    ...callShape,
  }),
);

/** Gives the electrodes their standard positions, as `raw.set_montage`. Names stay as they are. */
export async function setMontage<Data extends Samples>(
  recording: Recording<Data>,
  montage: StandardMontageName,
  options?: SetMontageOptions,
): Promise<FullRecording<Own<Data>>> {
  const caller = "setMontage";
  const standard = standardMontage(parseArgument(caller, "the montage", montageName, montage));
  const parsed = parseOptions(caller, setMontageSchema, options);
  const checked = checkRecording(caller, recording);
  const known = new Map(standard.chNames.map((name, i) => [normalizeChannelName(name), i]));
  const positions = Float64Array.from(checked.chPos.data);
  const missing: string[] = [];
  for (const row of indicesOfTypes(checked, ["eeg", "seeg", "ecog", "dbs"])) {
    const at = known.get(normalizeChannelName(checked.chNames[row]));
    if (at === undefined) missing.push(checked.chNames[row]);
    positions.set(at === undefined ? [0, 0, 0] : standard.chPos.data.subarray(3 * at, 3 * at + 3), 3 * row);
  }
  if (missing.length > 0) {
    const problem = `${montage} montage has no position for ${showList(missing)}.`;
    if (parsed.onMissing === "raise")
      throw invalid(`${caller}: the ${problem} Rename or drop those channels, or pass onMissing: "warn".`);
    if (parsed.onMissing === "warn")
      checked.warnings.push({ code: "POSITIONS_MISSING", message: `The ${problem}` });
  }
  const chPos = { data: positions, shape: checked.chPos.shape };
  return { ...checked, chPos, data: await keepSamples(checked.data, parsed) };
}
