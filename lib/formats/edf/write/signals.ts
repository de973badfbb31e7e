// A first pass over a recording, which gives each channel its unit and its own range.

import { ExgError, invalid } from "../../../model/errors";
import { segmentsOf } from "../../../model/segments";
import { show, showList } from "../../../model/text";
import { yieldToEventLoop } from "../../../model/turns";
import type { Warning } from "../../../model/types";
import { runJob } from "../../../native/jobs";
import type { RawDescription, RawSource, StoredAs, Track } from "../../shared/raw-writer";
import { unitWhenRead, voltsPer } from "../../shared/units";
import { asAscii } from "./header";
import { asStated, onGrid, type Scale, spreadOver, type Unit } from "./scale";

const COARSEST_VOLTS = 0.1e-6;
/** Readers keep this many bits of a trigger. */
const TRIGGER_CODES = 2 ** 17;

/** A voltage goes in microvolts or, where eight characters would not hold those, in millivolts or volts. */
export function unitOf(own: string, largest: number): Unit {
  const volts = voltsPer(own);
  if (!volts) return { name: asAscii(unitWhenRead(own).replace("°", "deg")).slice(0, 8).trim(), size: 1 };
  const [name, size] = largest * volts < 9 ? ["uV", 1e-6] : largest * volts < 9e3 ? ["mV", 1e-3] : ["V", 1];
  return { name, size: size / volts };
}

/** The input's own ranges, if it is EDF and they hold the samples in a unit that every reader scales. */
function statedScale(
  stored: StoredAs | undefined,
  own: string,
  low: number,
  high: number,
  width: number,
): Scale | undefined {
  if (!stored?.header) return undefined;
  const unit =
    own === "V" ? { name: asAscii(stored.unit), size: voltsPer(stored.unit) ?? 1 } : unitOf(own, 0);
  if (own === "V" && !/^[um]?V$/.test(unit.name)) return undefined;
  const scale = asStated(stored.header, unit, width);
  if (!scale || Math.abs(scale.gain / stored.gain - 1) > 1e-12) return undefined;
  const isInside = (value: number): boolean => {
    const whole = Math.round((value - scale.offset) / scale.gain);
    return whole >= scale.digital[0] && whole <= scale.digital[1];
  };
  return isInside(low) && isInside(high) ? scale : undefined;
}

function gridsOf({ chTypes, stored }: RawDescription): { gain: number; offset: number }[] {
  return chTypes.map((type, c) => {
    const own = stored[c];
    return type !== "stim" && own?.gain ? own : { gain: 1, offset: 0 };
  });
}

/** See measureRanges in native/jobs/edf_jobs.cc. Gaps don't count, since their zeros would stretch a range. */
async function measure(
  { description, call }: RawSource,
  { channels, sfreq, nTimes, pass }: Track,
): Promise<Float64Array> {
  const all = gridsOf(description);
  const grids = channels.map((c) => all[c]);
  const ranges = Float64Array.from(
    channels.flatMap(() => [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0, 0]),
  );
  const shared = {
    ranges,
    gain: Float64Array.from(grids, ({ gain }) => gain),
    offset: Float64Array.from(grids, ({ offset }) => offset),
  };
  const recorded = segmentsOf({ ...description, sfreq, shape: [channels.length, nTimes] }, ["bad_acq_skip"]);
  for await (const { data, start, length } of pass()) {
    for (const segment of recorded) {
      const from = Math.max(segment.start, start);
      const count = Math.min(segment.start + segment.length, start + length) - from;
      if (count > 0)
        await runJob(
          "measureRanges",
          { ...shared, data, times: length, start: from - start, count },
          call,
          count * channels.length,
        );
    }
  }
  return ranges;
}

export async function chooseScales(
  source: RawSource,
  tracks: readonly Track[],
  width: 2 | 3,
  warnings: Warning[],
): Promise<Scale[]> {
  const { chNames, chTypes, chUnits, stored, dtype } = source.description;
  const ranges: Float64Array[] = [];
  for (const track of tracks) {
    const measured = await measure(source, track);
    for (const [row, c] of track.channels.entries()) ranges[c] = measured.subarray(4 * row);
  }
  const grids = gridsOf(source.description);
  const [scales, coarse, wide]: [Scale[], string[], string[]] = [[], [], []];
  for (const [c, name] of chNames.entries()) {
    const [least, most, distance, poison] = ranges[c];
    if (poison !== 0) {
      const remedy = "Write FIF or BrainVision, or bridge such samples with the step interpolateNonFinite.";
      throw new ExgError(
        "EXG_NON_FINITE",
        `writeRaw: channel ${show(name)} has NaN or infinity, which EDF and BDF cannot hold. ${remedy}`,
      );
    }
    const [low, high] = least <= most ? [least, most] : [0, 0];
    const isTrigger = chTypes[c] === "stim";
    const unit = unitOf(isTrigger ? "" : chUnits[c], Math.max(-low, high));
    const isWhole = isTrigger
      ? distance === 0
      : stored[c] !== undefined && distance < (dtype === "float64" ? 1e-6 : 0.01);
    // A trigger's range takes in 0, which its gaps hold.
    const stated = isWhole && !isTrigger ? statedScale(stored[c], chUnits[c], low, high, width) : undefined;
    const exact =
      stated ??
      (isWhole ? onGrid(isTrigger ? Math.min(low, 0) : low, high, grids[c], unit, width) : undefined);
    if (isTrigger && !exact) {
      throw invalid(
        `writeRaw: the triggers of ${show(name)}, from ${low} to ${high}, are not whole numbers that ${8 * width} bits hold. ` +
          `Write ${width === 2 ? "BDF or " : ""}FIF, or leave the channel out.`,
      );
    }
    const scale = exact ?? spreadOver(low, high, unit, width);
    if (isTrigger && (low < 0 || high >= TRIGGER_CODES)) wide.push(name);
    const step = scale.gain * (voltsPer(chUnits[c]) ?? 0);
    if (!exact && step > COARSEST_VOLTS) coarse.push(`${name} (${Number((1e6 * step).toPrecision(2))} µV)`);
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
