import { bandOf } from "../../model/channel-fields";
import { showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { parseLabel } from "../channel-types/label";
import { namesScalp } from "../channel-types/neighbours";
import type { ChannelInfo, OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import type { Electrode, Header } from "./header";

const BANK_SIZE = 32;

function isAnalogInput({ label }: Electrode): boolean {
  return /^ainp\d+$/i.test(label);
}

/** Where the file states no wiring, the electrodes are taken to fill the banks in the order of their ids. */
function wiringOf({ id, connector, pin }: Electrode, firstId: number): { bank: string; elec: number } {
  const isStated = connector > 0 && pin > 0;
  const bank = isStated ? connector - 1 : Math.floor((id - firstId) / BANK_SIZE);
  return {
    bank: bank < 26 ? String.fromCharCode(65 + bank) : String(bank + 1),
    elec: isStated ? pin : ((id - firstId) % BANK_SIZE) + 1,
  };
}

/** These amplifiers record inside the head, unless a label says otherwise. */
function electrodeType(name: string): string {
  const label = parseLabel(name);
  return label.saysEeg || namesScalp(label) ? "eeg" : "seeg";
}

export function describeChannels(
  { electrodes, sfreq }: Header,
  context: OpenContext,
  warnings: Warning[],
): Pick<OpenedFile, "channels" | "chNames" | "chTypes" | "chBands" | "highpass" | "lowpass"> {
  // Beside electrodes the analog inputs are auxiliary; alone they are the recording.
  const hasElectrodes = !electrodes.every(isAnalogInput);
  const isAuxiliary = (electrode: Electrode): boolean => hasElectrodes && isAnalogInput(electrode);
  const evidence = electrodes.map((electrode) => ({
    label: electrode.label,
    unit: electrode.unit,
    stated: isAuxiliary(electrode) ? "misc" : undefined,
    isPlaced: true,
  }));
  const typed = context.typeChannels(evidence, warnings);
  const firstId = electrodes.some(({ id }) => id === 0) ? 0 : 1;
  const channels = electrodes.map((electrode, c): ChannelInfo => {
    const { label, unit, gain, offset } = electrode;
    const { scale } = typed[c];
    const map = Number.isNaN(gain)
      ? { gain: scale, offset: 0 }
      : { gain: gain * scale, offset: offset * scale };
    return { label, unit, sfreq, ...map, ...wiringOf(electrode, firstId) };
  });
  const rangeless = electrodes.filter(({ gain }) => Number.isNaN(gain)).map(({ label }) => label);
  if (rangeless.length > 0) {
    const message = `Channels whose minimum equals their maximum have no true scale: ${showList(rangeless)}.`;
    warnings.push({ code: "EMPTY_RANGE", message });
  }
  const filtered = electrodes.filter((electrode) => !isAuxiliary(electrode));
  const highpass = filtered.reduce((most, electrode) => Math.max(most, electrode.highpass), 0);
  const lowpass = filtered.reduce(
    (least, electrode) => Math.min(least, electrode.lowpass || least),
    sfreq / 2,
  );
  const labels = electrodes.map(({ label }) => label);
  return {
    channels,
    chNames: uniqueNames(labels, warnings),
    chTypes: typed.map(({ type, isGiven }, c) =>
      type === "eeg" && !isGiven ? electrodeType(labels[c]) : type,
    ),
    chBands: electrodes.map((electrode) => bandOf(electrode.highpass, electrode.lowpass)),
    ...(highpass < lowpass && { highpass, lowpass }),
  };
}
