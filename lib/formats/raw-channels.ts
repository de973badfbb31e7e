// What an open file says of its channels, in the model's terms.

import { bandOf, type ChannelFields } from "../model/channel-fields";
import { dataChannels } from "../model/channels";
import { showNoted } from "../model/text";
import type { Warning } from "../model/types";
import type { TypedChannel } from "./channel-types";
import type { OpenedFile } from "./shared/format";
import { unitWhenRead } from "./shared/units";

/** `typed` has the units that were assumed, or that a sidecar gave, where the file states none. */
export function fieldsOf(source: OpenedFile, typed: readonly TypedChannel[] = []): ChannelFields {
  const { channels, chNames, chTypes, bads } = source;
  const assumed = typed.length === channels.length ? typed : [];
  const chUnits = channels.map(({ unit }, c) =>
    chTypes[c] === "stim"
      ? ""
      : (source.chUnits?.[c] ?? (unitWhenRead(unit) || unitWhenRead(assumed[c]?.unit ?? ""))),
  );
  // A band for the whole file tells of its data channels. Half the rate is how several formats say "no low-pass".
  const data = new Set(dataChannels(source));
  const { highpass, lowpass = Number.POSITIVE_INFINITY } = source;
  const chBands = channels.map(({ sfreq }, c) => {
    if (source.chBands) return chTypes[c] === "stim" ? {} : source.chBands[c];
    return data.has(c) ? bandOf(highpass, lowpass < 0.499_999 * sfreq ? lowpass : undefined) : {};
  });
  const hasBands = chBands.some(({ highpass, lowpass }) => highpass || lowpass);
  const chPos = { data: source.positions, shape: [chNames.length, 3] };
  return { chNames, chTypes, chUnits, ...(hasBands && { chBands }), chPos, bads };
}

/** The warning for those of `rows` that are stored at less than `sfreq`. */
export function mixedRateWarnings(
  { chNames, channels }: Pick<OpenedFile, "chNames" | "channels">,
  rows: readonly number[],
  sfreq: number,
): Warning[] {
  const slower = rows.filter((row) => channels[row].sfreq < sfreq);
  if (slower.length === 0) return [];
  const hertz = (rate: number): string => `${Number(rate.toPrecision(7))} Hz`;
  const listed = showNoted(chNames, slower, (row) => hertz(channels[row].sfreq));
  const message = `Slower channels were brought to ${hertz(sfreq)}: ${listed}. Pick them alone to get their own rate.`;
  return [{ code: "RATES_MIXED", message }];
}
