// Makes whole codes of a trigger channel that a file stores as it would a signal. See docs/channel-types.md.

import type { CallOptions } from "../../model/options";
import { yieldToEventLoop } from "../../model/turns";
import type { ChannelInfo, OpenedFile, Selection } from "./format";
import { voltsPer } from "./units";

const SLICE = 2 ** 16;
const LONGEST_READ = 2 ** 20;
/** A level from which on a line counts as high, in volts. */
const HIGH = 0.5;

const isNearWhole = (value: number): boolean => Math.abs(value - Math.round(value)) <= 0.01;

/** Whether the stored numbers are the codes themselves, so that EDF's 17 bits can be cut from them. */
export function holdsBits({ unit, gain, offset }: Omit<ChannelInfo, "label" | "sfreq">): boolean {
  return gain === 1 && Number.isInteger(offset) && voltsPer(unit) !== 1e-3;
}

/**
 * Whether a channel in mV or µV holds volts: an analogue line, or codes that a writer such as MNE-BIDS took for volts.
 * Other writers put such a unit on plain codes. Only the samples tell, so they are read up to the first trigger.
 */
async function holdsVolts(
  own: Selection,
  c: number,
  channel: ChannelInfo,
  call: CallOptions,
): Promise<boolean> {
  const scale = voltsPer(channel.unit) ?? 1;
  if (scale === 1) return false;
  const [gain, offset] = [Float64Array.of(channel.gain), Float64Array.of(channel.offset)];
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  let areCodes = true;
  let areWholeVolts = scale < 1e-3;
  for (let start = 0, times = 0; start < own.nTimes; start += times) {
    times = Math.min(Math.max(start, SLICE), LONGEST_READ, own.nTimes - start);
    const values = new Float64Array(times);
    await own.read([c], start, { out: () => values, times, gain, offset }, call);
    for (let t = 0; t < times; t++) {
      const value = values[t];
      if (value === values[t - 1] || !Number.isFinite(value)) continue;
      [low, high] = [Math.min(low, value), Math.max(high, value)];
      areCodes &&= value > -HIGH && isNearWhole(value);
      areWholeVolts &&= isNearWhole(value * scale);
    }
    const isScaled = Math.abs(channel.gain - 1) > 0.01;
    if (Math.max(high, -low) * scale >= HIGH) return areWholeVolts || isScaled || !areCodes;
    if (areCodes && high - low >= HIGH) return false;
    await yieldToEventLoop(call.signal);
  }
  return false;
}

/** A code that the file's grid cannot hold exactly comes back just beside it, and `findEvents` would cut 1.9999 to 1. */
function snapper({ gain }: ChannelInfo, cutsFractions: boolean): (value: number) => number {
  const reach = Math.min(Math.max(1.01 * Math.abs(gain), 1e-3), 0.25);
  return (value) => {
    const whole = Math.round(value);
    return (Math.abs(value - whole) <= reach ? whole : cutsFractions ? Math.trunc(value) : value) + 0;
  };
}

/** `source`, with its trigger channels read as codes. Files that are laid out as EDF have whole codes in MNE-Python too. */
export function withTriggerCodes(source: OpenedFile, isEdfLike: boolean): OpenedFile {
  const { channels, chTypes } = source;
  const needsWork = (c: number): boolean =>
    chTypes[c] === "stim" &&
    (!holdsBits(channels[c]) || (!isEdfLike && (voltsPer(channels[c].unit) ?? 1) < 1));
  if (!channels.some((_, c) => needsWork(c))) return source;
  const coders = new Map<number, (value: number) => number>();
  const coderOf = async (c: number, { signal, threads }: CallOptions): Promise<(value: number) => number> => {
    const known = coders.get(c);
    if (known) return known;
    const scale = voltsPer(channels[c].unit) ?? 1;
    const coder = (await holdsVolts(source.select([c]), c, channels[c], { signal, threads }))
      ? (value: number): number => Math.round(value * scale) + 0
      : snapper(channels[c], isEdfLike);
    coders.set(c, coder);
    return coder;
  };
  const select = (indices: readonly number[], asSlower?: boolean): Selection => {
    const selection = source.select(indices, asSlower);
    if (!indices.some(needsWork)) return selection;
    const read: Selection["read"] = async (picks, start, target, call) => {
      await selection.read(picks, start, target, call);
      for (const [r, c] of picks.entries()) {
        if (!needsWork(c)) continue;
        const codeOf = await coderOf(c, call);
        const row = target.out().subarray(r * target.times, (r + 1) * target.times);
        for (let from = 0; from < row.length; from += SLICE) {
          for (let t = from; t < Math.min(from + SLICE, row.length); t++) row[t] = codeOf(row[t]);
          await yieldToEventLoop(call.signal);
        }
      }
    };
    return { ...selection, fitsFloat32: false, read };
  };
  return { ...source, select };
}
