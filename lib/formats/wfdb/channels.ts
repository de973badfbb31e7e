import { showList } from "../../core/text";
import type { Warning } from "../../core/types";
import type { ChannelInfo } from "../format";
import { voltsPer } from "../units";
import type { Header } from "./header";

/** Tried in order on the upper-case description. */
const TYPES: readonly (readonly [RegExp, string])[] = [
  [/(?<![A-Z])E[CK]G/, "ecg"],
  [/^(LEAD[ _]?)?((ML|D)?I{1,3}|AV[RLF]|(MC?L|M?V|C[MCS]|D)\d?R?|V[XYZ]|[AE]-?[SI])[+-]?$/, "ecg"],
  [/EOG/, "eog"],
  [/EMG/, "emg"],
  [/EEG|^(FP|AF|FC|FT|CP|TP|PO|[FCTPO])(\d\d?|Z)(-|$)/, "eeg"],
  [/^RESP/, "resp"],
  [/^TEMP/, "temperature"],
  [/^(EDA|GSR)\b/, "gsr"],
  [/^(ABP|ART|BP|CVP|PAP|ICP|PLETH|PPG|S[AP]O2)/, "bio"],
];
const VOLTAGE_TYPES = new Set(["ecg", "eog", "emg", "eeg"]);

export function typeOf(label: string): string {
  const upper = label.toUpperCase();
  return TYPES.find(([pattern]) => pattern.test(upper))?.[1] ?? "misc";
}

export function describeChannels(
  { signals, frameRate }: Header,
  assumedUnit: string | undefined,
  warnings: Warning[],
): ChannelInfo[] {
  const unscaled: string[] = [];
  const channels = signals.map(({ label, unit, samples, steps, baseline }) => {
    let scale = voltsPer(unit);
    if (scale === undefined && VOLTAGE_TYPES.has(typeOf(label))) {
      if (assumedUnit === undefined) unscaled.push(label);
      else scale = voltsPer(assumedUnit);
    }
    const gain = (scale ?? 1) / steps;
    return { label, unit, sfreq: samples * frameRate, gain, offset: 0 - baseline * gain };
  });
  if (unscaled.length > 0) {
    const message = `Channels with an unknown unit were not scaled to volts: ${showList(unscaled)}. Give it with the unit option.`;
    warnings.push({ code: "UNKNOWN_UNIT", message });
  }
  const uncalibrated = signals.filter(({ isCalibrated }) => !isCalibrated).map(({ label }) => label);
  if (uncalibrated.length > 0) {
    const message = `Channels without a gain were read at WFDB's default of 200 steps a unit: ${showList(uncalibrated)}.`;
    warnings.push({ code: "GAIN_ASSUMED", message });
  }
  return channels;
}
