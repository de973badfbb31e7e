import { bandOf, narrowed, usualUnit } from "../../model/channel-fields";
import { showList } from "../../model/text";
import type { FilterBand, Warning } from "../../model/types";
import type { ChannelInfo, OpenContext } from "../shared/format";
import { unitWhenRead } from "../shared/units";
import { parseDecimal, type Signal, type Slot } from "./header";

export interface Channel extends ChannelInfo, Slot {
  type: string;
  prefilter: string;
  /** Whether it is a voltage by its unit or, without one, by its type. */
  isVoltage: boolean;
  /** Whether float32 cannot hold its stored numbers. */
  isWide?: boolean;
}

/** The map from stored numbers to the signal's own unit. An empty range counts as 1, as in MNE-Python. */
function mapOf({ physical, digital }: Signal): { gain: number; offset: number } {
  const gain = (physical[1] - physical[0] || 1) / (digital[1] - digital[0] || 1);
  return { gain, offset: physical[0] - digital[0] * gain };
}

export function scaleChannels(
  signals: readonly Signal[],
  { rate, hasRawTriggers }: { rate(samples: number): number; hasRawTriggers: boolean },
  context: OpenContext,
  warnings: Warning[],
): Channel[] {
  const typed = context.typeChannels(
    signals.map(({ label, unit, samples }) => ({ label, unit, sfreq: rate(samples) })),
    warnings,
  );
  const rangeless: string[] = [];
  const channels = signals.map((signal, c): Channel => {
    const { label, unit, at, samples, prefilter, physical, digital } = signal;
    const { type, scale } = typed[c];
    const read = unitWhenRead(typed[c].unit) || usualUnit(type);
    const isVoltage = read === "V" && type !== "stim";
    const described = { label, unit, at, samples, prefilter, type, isVoltage, sfreq: rate(samples) };
    // BioSemi's trigger lines are the stored bits, whatever ranges the header gives.
    if (type === "stim" && hasRawTriggers && /^(status|trigger)$/i.test(label))
      return { ...described, gain: 1, offset: 0 };
    if (physical[0] === physical[1] || digital[0] === digital[1]) rangeless.push(label);
    const { gain, offset } = mapOf(signal);
    return { ...described, gain: gain * scale, offset: offset * scale };
  });
  if (rangeless.length > 0) {
    const message = `Channels whose minimum equals their maximum have no true scale: ${showList(rangeless)}.`;
    warnings.push({ code: "EMPTY_RANGE", message });
  }
  return channels;
}

/** The filters that a signal's prefilter field states. */
export function statedBand({ prefilter }: Pick<Channel, "prefilter">): FilterBand {
  const [highpass, lowpass] = [/HP:\s*([\d.,]*\d)(?![\d.,]*\s*s)/, /LP:\s*([\d.,]*\d)(?![\d.,]*\s*k)/].map(
    (pattern) => parseDecimal(pattern.exec(prefilter)?.[1] ?? ""),
  );
  return bandOf(highpass, lowpass);
}

/** The band that every channel's stated filters pass, if there is one. */
export function passBand(channels: readonly Channel[]): FilterBand {
  const bands = channels.filter(({ type }) => type !== "stim").map(statedBand);
  const { highpass = 0, lowpass } = bands.reduce(narrowed, {});
  return lowpass !== undefined && highpass > lowpass ? {} : { highpass, lowpass };
}
