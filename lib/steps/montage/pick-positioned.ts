import * as z from "zod/mini";
import type { Header, Plan } from "../../engine/contract";
import { defineStep } from "../../engine/define";
import type { SignalStep } from "../../engine/signatures";
import { aliasOf } from "../../model/aliases";
import { indicesOfNames, indicesOfTypes, range } from "../../model/channels";
import { invalid } from "../../model/errors";
import { names, tied } from "../../model/options";
import { showList } from "../../model/text";
import { type ChannelOptions, channelsSchema, planRows } from "../channels";
import { checkFlat } from "../shared/checks";
import { onEachEpoch } from "../shared/each-epoch";
import { normalizeChannelName } from "./names";
import { montageName, namesOf, type StandardMontageName, standardPosition } from "./positions";

const CALLER = "pickPositioned";

export interface PickPositionedOptions extends ChannelOptions {
  /** Channels to mark as bad, besides those that are already. Default: none. */
  bads?: readonly string[];
  /** @deprecated Use `bads`. */
  badChannels?: readonly string[];
  /** The system whose names give a channel its position, where it has none. Default: "10-05". */
  montage?: StandardMontageName;
}

const schema = tied<PickPositionedOptions>()(
  z.strictObject({
    bads: z.optional(names),
    badChannels: aliasOf("bads", names),
    montage: z.optional(montageName),
    ...channelsSchema.shape,
  }),
);

function planPositioned(
  header: Header,
  { bads: marked = [], montage = "10-05" }: PickPositionedOptions,
): Plan {
  const { chNames, warnings } = header;
  const named = (rows: readonly number[]): string[] => rows.map((row) => chNames[row]);
  const positions = Float64Array.from(header.chPos.data);
  const isPlaced = (row: number): boolean => {
    const position = positions.subarray(3 * row, 3 * row + 3);
    return position.every(Number.isFinite) && position.some((value) => value !== 0);
  };
  const eeg = indicesOfTypes(header, ["eeg"]);
  const unplaced = eeg.filter((row) => !isPlaced(row));
  const system = montage === "10-05" ? undefined : new Set(namesOf(montage).map(normalizeChannelName));
  for (const row of unplaced) {
    const isInSystem = system?.has(normalizeChannelName(chNames[row])) ?? true;
    positions.set((isInSystem && standardPosition(chNames[row])) || [0, 0, 0], 3 * row);
  }
  const rows = eeg.filter(isPlaced);
  if (rows.length === 0) {
    throw invalid(
      `${CALLER}: no EEG channel has a position or a ${montage} name; the channels are ${showList(chNames)}. ` +
        "Give them positions in chPos, rename them, or correct their types with chTypes.",
    );
  }
  const [standard, dropped] = [unplaced.filter(isPlaced), unplaced.filter((row) => !isPlaced(row))];
  if (standard.length > 0 && standard.length < rows.length) {
    const message = `${showList(named(standard))} got standard positions, while the other channels have the recording's own.`;
    warnings.push({ code: "POSITIONS_MIXED", message });
  }
  if (dropped.length > 0) {
    const message = `Channels with neither a position nor a ${montage} name were left out: ${showList(named(dropped))}.`;
    warnings.push({ code: "POSITIONS_MISSING", message });
  }
  const bads = [...new Set([...header.bads, ...named(indicesOfNames(chNames, marked, "bads"))])];
  const plan = planRows({ ...header, bads, chPos: { data: positions, shape: header.chPos.shape } }, rows);
  return { header: plan.header, operators: [...plan.operators, checkFlat(range(rows.length))] };
}

/** Keeps the EEG channels that have a position: their own, or else that of their 10-05 name. It warns of the rest. */
export const pickPositioned: SignalStep<PickPositionedOptions> = defineStep({
  name: "pickPositioned",
  takes: ["recording", "epochs"],
  gives: "same",
  options: schema,
  open: onEachEpoch(planPositioned),
  picksAtOwnRate: true,
});
