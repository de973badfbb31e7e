// A first pass over a recording, which gives each channel its unit and its own range.

import { ExgError, invalid } from "../../../model/errors";
import { segmentsOf } from "../../../model/segments";
import { show, showList } from "../../../model/text";
import { yieldToEventLoop } from "../../../model/turns";
import type { Warning } from "../../../model/types";
import { runJob } from "../../../native/jobs";
import { VOLTAGE_TYPES } from "../../channel-types/weigh";
import type { RawDescription, RawSource } from "../../shared/raw-writer";
import { isOtherQuantity, voltsPer } from "../../shared/units";
import { asAscii } from "./header";
import { onGrid, type Scale, spreadOver, type Unit } from "./scale";

const COARSEST_VOLTS = 0.1e-6;
/** Readers keep this many bits of a trigger. */
const TRIGGER_CODES = 2 ** 17;
const SI_UNITS: Record<string, string> = { mag: "T", ref_meg: "T", grad: "T/m" };

/** Microvolts, or where eight characters would not hold those, millivolts or volts. */
export function unitOf(type: string, stated: string | undefined, largest: number): Unit {
  if (type === "stim") return { name: "", size: 1 };
  const isOther = stated !== undefined && isOtherQuantity(stated);
  if (isOther || !(VOLTAGE_TYPES.has(type) || voltsPer(stated ?? "")))
    return {
      name: SI_UNITS[type] ?? (isOther ? asAscii(stated.replace("°", "deg")).slice(0, 8) : ""),
      size: 1,
    };
  return largest < 9
    ? { name: "uV", size: 1e-6 }
    : largest < 9e3
      ? { name: "mV", size: 1e-3 }
      : { name: "V", size: 1 };
}

function gridsOf({ chTypes, stored }: RawDescription): { gain: number; offset: number }[] {
  return chTypes.map((type, c) => (type !== "stim" && stored?.[c].gain ? stored[c] : { gain: 1, offset: 0 }));
}

/** See measureRanges in native/jobs/edf_jobs.cc. Gaps don't count, since their zeros would stretch a range. */
async function measure({ description, pass, call }: RawSource): Promise<Float64Array> {
  const { chNames, nTimes } = description;
  const grids = gridsOf(description);
  const ranges = Float64Array.from(
    chNames.flatMap(() => [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0, 0]),
  );
  const shared = {
    ranges,
    gain: Float64Array.from(grids, ({ gain }) => gain),
    offset: Float64Array.from(grids, ({ offset }) => offset),
  };
  const recorded = segmentsOf({ ...description, shape: [chNames.length, nTimes] }, ["bad_acq_skip"]);
  for await (const { data, start, length } of pass()) {
    for (const segment of recorded) {
      const from = Math.max(segment.start, start);
      const count = Math.min(segment.start + segment.length, start + length) - from;
      if (count > 0)
        await runJob(
          "measureRanges",
          { ...shared, data, times: length, start: from - start, count },
          call,
          count * chNames.length,
        );
    }
  }
  return ranges;
}

export async function chooseScales(source: RawSource, width: 2 | 3, warnings: Warning[]): Promise<Scale[]> {
  const { chNames, chTypes, stored, dtype } = source.description;
  const ranges = await measure(source);
  const grids = gridsOf(source.description);
  const [scales, coarse, wide]: [Scale[], string[], string[]] = [[], [], []];
  for (const [c, name] of chNames.entries()) {
    const [least, most, distance, poison] = ranges.subarray(4 * c);
    if (poison !== 0) {
      const remedy = "Write FIF or BrainVision, or bridge such samples with the step interpolateNonFinite.";
      throw new ExgError(
        "EXG_NON_FINITE",
        `writeRaw: channel ${show(name)} has NaN or infinity, which EDF and BDF cannot hold. ${remedy}`,
      );
    }
    const [low, high] = least <= most ? [least, most] : [0, 0];
    const unit = unitOf(chTypes[c], stored?.[c].unit, Math.max(-low, high));
    const isTrigger = chTypes[c] === "stim";
    const isWhole = isTrigger
      ? distance === 0
      : stored !== undefined && distance < (dtype === "float64" ? 1e-6 : 0.01);
    // A trigger's range takes in 0, which its gaps hold.
    const exact = isWhole
      ? onGrid(isTrigger ? Math.min(low, 0) : low, high, grids[c], unit, width)
      : undefined;
    if (isTrigger && !exact) {
      throw invalid(
        `writeRaw: the triggers of ${show(name)}, from ${low} to ${high}, are not whole numbers that ${8 * width} bits hold. ` +
          `Write ${width === 2 ? "BDF or " : ""}FIF, or leave the channel out.`,
      );
    }
    const scale = exact ?? spreadOver(low, high, unit, width);
    if (isTrigger && (low < 0 || high >= TRIGGER_CODES)) wide.push(name);
    if (!exact && unit.name.endsWith("V") && scale.gain > COARSEST_VOLTS)
      coarse.push(`${name} (${Number((1e6 * scale.gain).toPrecision(2))} µV)`);
    scales.push(scale);
    await yieldToEventLoop(source.call.signal);
  }
  if (coarse.length > 0) {
    const message = `These channels are stored in steps of over 0.1 µV: ${showList(coarse)}. High-pass them, or write ${width === 2 ? "BDF or " : ""}FIF.`;
    warnings.push({ code: "PRECISION_LOST", message });
  }
  if (wide.length > 0) {
    const message = `The triggers of ${showList(wide)} are stored whole, but readers keep only their lowest 17 bits.`;
    warnings.push({ code: "PRECISION_LOST", message });
  }
  return scales;
}
