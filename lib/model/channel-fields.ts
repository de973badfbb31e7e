// What a header says of each channel. Steps go through these helpers, so that none has to list the fields.

import type { FilterBand, Tensor } from "./types";

export interface ChannelFields {
  chNames: string[];
  chTypes: string[];
  chUnits: string[];
  chBands?: FilterBand[];
  chPos: Tensor;
  bads: string[];
}

const VOLTAGES = ["eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg"];
const USUAL_UNITS = new Map([
  ...VOLTAGES.map((type) => [type, "V"] as const),
  ["mag", "T"],
  ["ref_meg", "T"],
  ["grad", "T/m"],
  ["csd", "V/m²"],
  ["hbo", "M"],
  ["hbr", "M"],
]);

/** The SI unit that a type of channel implies, or "". */
export function usualUnit(type: string): string {
  return USUAL_UNITS.get(type) ?? "";
}

/** Channels of one type, of which nothing else is known. */
export function plainChannels(chNames: readonly string[], type: string): ChannelFields {
  return {
    chNames: [...chNames],
    chTypes: chNames.map(() => type),
    chUnits: chNames.map(() => usualUnit(type)),
    chPos: { data: new Float64Array(3 * chNames.length), shape: [chNames.length, 3] },
    bads: [],
  };
}

/** The channel fields of a header alone, shared with it. */
export function channelFields(from: ChannelFields): ChannelFields {
  const { chNames, chTypes, chUnits, chBands, chPos, bads } = from;
  return { chNames, chTypes, chUnits, ...(chBands && { chBands }), chPos, bads };
}

/** Fresh fields for some of the channels. */
export function selectChannels(from: ChannelFields, indices: readonly number[]): ChannelFields {
  const { chBands } = from;
  const chNames = indices.map((i) => from.chNames[i]);
  const positions = new Float64Array(3 * indices.length);
  const { data } = from.chPos;
  for (let i = 0; i < indices.length; i++)
    for (let axis = 0; axis < 3; axis++) positions[3 * i + axis] = data[3 * indices[i] + axis];
  return {
    chNames,
    chTypes: indices.map((i) => from.chTypes[i]),
    chUnits: indices.map((i) => from.chUnits[i]),
    ...(chBands && { chBands: indices.map((i) => ({ ...chBands[i] })) }),
    chPos: { data: positions, shape: [indices.length, 3] },
    bads: from.bads.filter((name) => chNames.includes(name)),
  };
}

/** The units and bands of new channels, each a weighted sum of the channels `sources[i]`: what those agree on. */
export function summedChannels(
  { chUnits, chBands }: ChannelFields,
  sources: readonly (readonly number[])[],
): Pick<ChannelFields, "chUnits" | "chBands"> {
  const agreed = <T>(values: T[]): T | undefined =>
    values.every((value) => value === values[0]) ? values[0] : undefined;
  return {
    chUnits: sources.map((rows) => agreed(rows.map((row) => chUnits[row])) ?? ""),
    ...(chBands && {
      chBands: sources.map((rows) =>
        bandOf(
          agreed(rows.map((row) => chBands[row].highpass)),
          agreed(rows.map((row) => chBands[row].lowpass)),
        ),
      ),
    }),
  };
}

/** For a step after which the numbers of `rows` are in no unit. */
export function withoutUnits<Header extends ChannelFields>(header: Header, rows: readonly number[]): Header {
  const chUnits = [...header.chUnits];
  for (const row of rows) chUnits[row] = "";
  return { ...header, chUnits };
}

const isEdge = (hertz?: number | null): hertz is number => !!hertz && hertz > 0 && Number.isFinite(hertz);

/** A band without the edges that are none: not above 0, infinite or missing. */
export function bandOf(highpass?: number | null, lowpass?: number | null): FilterBand {
  const band: FilterBand = {};
  if (isEdge(highpass)) band.highpass = highpass;
  if (isEdge(lowpass)) band.lowpass = lowpass;
  return band;
}

/** For a step that changes what frequencies `rows` hold. */
export function withBands<Header extends ChannelFields>(
  header: Header,
  rows: readonly number[],
  change: (band: FilterBand) => FilterBand,
): Header {
  const chBands = header.chBands ? [...header.chBands] : header.chNames.map((): FilterBand => ({}));
  for (const row of rows) chBands[row] = change(chBands[row]);
  return { ...header, chBands };
}

/** What passes both bands. */
export function narrowed(a: FilterBand, b: FilterBand): FilterBand {
  const none = Number.POSITIVE_INFINITY;
  return bandOf(Math.max(a.highpass ?? 0, b.highpass ?? 0), Math.min(a.lowpass ?? none, b.lowpass ?? none));
}
