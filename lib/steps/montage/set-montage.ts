import * as z from "zod/mini";
import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { SignalStep } from "../../engine/signatures";
import { indicesOfTypes } from "../../model/channels";
import { invalid } from "../../model/errors";
import {
  type CallOptions,
  callShape,
  type InPlaceOptions,
  inPlaceShape,
  oneOf,
  tied,
} from "../../model/options";
import { showList } from "../../model/text";
import { onEachEpoch } from "../shared/each-epoch";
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

function planMontage(
  header: Header,
  montage: StandardMontageName,
  onMissing: SetMontageOptions["onMissing"],
): Plan {
  const caller = "setMontage";
  const standard = standardMontage(montage);
  const known = new Map(standard.chNames.map((name, i) => [normalizeChannelName(name), i]));
  const positions = Float64Array.from(header.chPos.data);
  const missing: string[] = [];
  for (const row of indicesOfTypes(header, ["eeg", "seeg", "ecog", "dbs"])) {
    const at = known.get(normalizeChannelName(header.chNames[row]));
    if (at === undefined) missing.push(header.chNames[row]);
    positions.set(at === undefined ? [0, 0, 0] : standard.chPos.data.subarray(3 * at, 3 * at + 3), 3 * row);
  }
  if (missing.length > 0) {
    const problem = `${montage} montage has no position for ${showList(missing)}.`;
    if (onMissing === "raise")
      throw invalid(`${caller}: the ${problem} Rename or drop those channels, or pass onMissing: "warn".`);
    if (onMissing === "warn") header.warnings.push({ code: "POSITIONS_MISSING", message: `The ${problem}` });
  }
  const chPos = { data: positions, shape: header.chPos.shape };
  return { header: { ...header, chPos }, operators: [] };
}

/** Gives the electrodes their standard positions, as `raw.set_montage`. Names stay as they are. */
export const setMontage: SignalStep<
  SetMontageOptions & {
    /** The name of a standard montage. */
    montage: StandardMontageName;
  },
  [montage: StandardMontageName, options?: SetMontageOptions]
> = defineStep({
  name: "setMontage",
  takes: ["recording", "epochs"],
  gives: "same",
  args: { montage: montageName },
  options: setMontageSchema,
  open: onEachEpoch((header, { montage, onMissing }) => planMontage(header, montage, onMissing)),
});
