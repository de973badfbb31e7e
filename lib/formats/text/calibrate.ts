// The type, unit and scale of a table's channels.

import type { Warning } from "../../model/types";
import type { Evidence } from "../channel-types";
import { VOLTAGE_TYPES } from "../channel-types/weigh";
import type { OpenContext } from "../shared/format";
import { isOtherQuantity, voltsPer } from "../shared/units";
import type { Column } from "./columns";
import type { Layout } from "./layout";

export interface Calibration {
  type: string;
  unit: string;
  gain: number;
  offset: number;
}

function evidenceOf({ name, type, unit, usualUnit, isStated, namesSignal }: Column): Evidence {
  const stated = isStated || type === "stim" || type === "misc" ? type : undefined;
  return { label: name, unit, usualUnit, stated, labelling: namesSignal ? "signal" : undefined };
}

/** A unit that the file states, in a heading or above the table, goes before the option. */
export function calibrate(
  columns: readonly Column[],
  { preamble }: Layout,
  context: OpenContext,
  warnings: Warning[],
): Calibration[] {
  const common = preamble
    .map((line) => /\bunits?[\s:=,;"]{1,8}([^\s,;")]+)/i.exec(line)?.[1] ?? "")
    .find((unit) => voltsPer(unit) !== undefined);
  const found: Warning[] = [];
  const typed = context.typeChannels(columns.map(evidenceOf), found);
  warnings.push(...found.filter(({ code }) => code !== "UNKNOWN_UNIT" || common === undefined));
  return typed.map(({ type, unit, scale }, c) => {
    const { unit: own, usualUnit, scale: counts } = columns[c];
    if (counts && type !== "stim") return { type, unit, ...counts };
    const lacksUnit =
      voltsPer(own) === undefined && !isOtherQuantity(own) && (VOLTAGE_TYPES.has(type) || usualUnit);
    if (common && lacksUnit) return { type, unit: common, gain: voltsPer(common) ?? 1, offset: 0 };
    return { type, unit, gain: scale, offset: 0 };
  });
}
