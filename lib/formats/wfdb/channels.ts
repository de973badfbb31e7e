import { showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { ChannelInfo, OpenContext } from "../shared/format";
import type { Header } from "./header";

export function describeChannels(
  { signals, frameRate }: Header,
  context: OpenContext,
  warnings: Warning[],
): { channels: ChannelInfo[]; chTypes: string[] } {
  const typed = context.typeChannels(
    signals.map(({ label, unit }) => ({ label, unit, labelling: "signal" })),
    warnings,
  );
  const channels = signals.map(({ label, unit, samples, steps, baseline }, c) => {
    const gain = typed[c].scale / steps;
    return { label, unit, sfreq: samples * frameRate, gain, offset: 0 - baseline * gain };
  });
  const uncalibrated = signals.filter(({ isCalibrated }) => !isCalibrated).map(({ label }) => label);
  if (uncalibrated.length > 0) {
    const message = `Channels without a gain were read at WFDB's default of 200 steps a unit: ${showList(uncalibrated)}.`;
    warnings.push({ code: "GAIN_ASSUMED", message });
  }
  return { channels, chTypes: typed.map(({ type }) => type) };
}
