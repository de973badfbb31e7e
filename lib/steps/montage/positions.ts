import { oneOf, parseArgument } from "../../model/options";
import type { Tensor } from "../../model/types";
import { ADDED_10_10, COUNT_10_05, ELECTRODES, NAMES_10_20, TO_HEAD } from "./colin27";
import { normalizeChannelName } from "./names";

export const montageName = oneOf("10-20", "10-10", "10-05");
export type StandardMontageName = "10-20" | "10-10" | "10-05";

export interface StandardMontage {
  chNames: string[];
  /** [channels, 3], metres, head frame. */
  chPos: Tensor<Float64Array>;
}

type Position = [x: number, y: number, z: number];
interface Table {
  names: string[];
  /** By normalised name. An electrode's old and new name have the same position. */
  positions: Map<string, Position>;
}

let table: Table | undefined;

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

function parseTable(): Table {
  const parsed: Table = { names: [], positions: new Map() };
  for (const entry of words(ELECTRODES)) {
    const [name, ...millimetres] = entry.split(",");
    const [x, y, z] = millimetres.map((value) => Number(value) / 1000);
    const position = TO_HEAD.map((row) => row[0] * x + row[1] * y + row[2] * z + row[3]);
    parsed.names.push(name);
    parsed.positions.set(normalizeChannelName(name), position as Position);
  }
  return parsed;
}

/** Where an electrode lies in the head frame, in metres, under any spelling of its name. */
export function standardPosition(name: string): Position | undefined {
  table ??= parseTable();
  const position = table.positions.get(normalizeChannelName(name));
  return position && [...position];
}

export function namesOf(name: StandardMontageName): string[] {
  if (name === "10-20") return words(NAMES_10_20);
  if (name === "10-10") return words(`${NAMES_10_20} ${ADDED_10_10}`);
  table ??= parseTable();
  return table.names.slice(0, COUNT_10_05);
}

/** The electrodes of a standard system on the Colin27 head, as `set_montage` leaves them. */
export function standardMontage(name: StandardMontageName): StandardMontage {
  const chNames = namesOf(parseArgument("standardMontage", "the name", montageName, name));
  const data = Float64Array.from(chNames.flatMap((electrode) => standardPosition(electrode) as Position));
  return { chNames, chPos: { data, shape: [chNames.length, 3] } };
}
