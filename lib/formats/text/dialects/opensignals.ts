// PLUX's OpenSignals, for BITalino and biosignalsplux: a line of JSON describes each device, and the devices'
// columns stand side by side. Samples are the converter's counts unless the header says "convertedValues".

import { count, showList } from "../../../model/text";
import type { Column } from "../columns";
import type { Dialect } from "./dialect";
import { bare, checkedRate, dateOf, refusal, repeatedIn, statedColumn, tableFrom } from "./parts";

type Device = Record<string, unknown>;

const PROGRAM = "OpenSignals";
const TYPES: readonly (readonly [RegExp, string])[] = [
  [/^ECG/i, "ecg"],
  [/^EEG/i, "eeg"],
  [/^S?EMG/i, "emg"],
  [/^EOG/i, "eog"],
  [/^(RESP|PZT|RIP)/i, "resp"],
  [/^(BVP|PPG|SpO2|EGG)/i, "bio"],
];
/** PLUX's transfer functions: volts = (count / 2^bits - 1/2) × supply / gain. */
const AMPLIFIERS: readonly { devices: RegExp; supply: number; gains: Record<string, number> }[] = [
  { devices: /^bitalino$/, supply: 3.3, gains: { ecg: 1100, emg: 1008 } },
  { devices: /^bitalino_(rev|riot)$/, supply: 3.3, gains: { ecg: 1100, emg: 1009, eeg: 41_782 } },
  {
    devices: /^(biosignalsplux|bioplux(_exp)?|channeller|swifter|rachimeter)$/,
    supply: 3,
    gains: { ecg: 1019, emg: 1000, eeg: 41_990 },
  },
];
const CONVERTED_UNITS: Record<string, string> = { ecg: "mV", emg: "mV", eog: "mV", eeg: "uV" };

const listOf = (value: unknown): string[] => (Array.isArray(value) ? value.map(textOf) : []);
const textOf = (value: unknown): string => (typeof value === "object" ? "" : String(value ?? ""));

function devicesOf(json: string): Device[] {
  try {
    const devices = Object.values(JSON.parse(json)) as Device[];
    return devices.sort((a, b) => Number(a.position ?? 0) - Number(b.position ?? 0));
  } catch {
    return [];
  }
}

function columnsOf(device: Device): Column[] {
  const [names, sensors, labels, bits] = ["column", "sensor", "label", "resolution"].map((key) =>
    listOf(device[key]),
  );
  const amplifier = AMPLIFIERS.find(({ devices }) => devices.test(textOf(device.device)));
  return names.map((name, c) => {
    // The sensors are the last columns. BITalino lists the resolution of every column, the others of sensors only.
    const fromEnd = c - names.length;
    const sensor = sensors.at(fromEnd);
    if (/^(nSeq|time)$/i.test(name)) return statedColumn(name, "index");
    if (sensor === undefined) return statedColumn(name, /^D?I\d*$/.test(name) ? "stim" : "misc");
    const type = TYPES.find(([pattern]) => pattern.test(sensor))?.[1] ?? "misc";
    const label = labels.at(fromEnd) || name;
    if (Number(device.convertedValues) === 1) return statedColumn(label, type, CONVERTED_UNITS[type]);
    const span = amplifier ? amplifier.supply / amplifier.gains[type] : Number.NaN;
    const gain = span / 2 ** Number(bits.at(fromEnd));
    if (!(gain > 0 && gain < span)) return statedColumn(label, type);
    return statedColumn(label, type, "V", { scale: { gain, offset: -span / 2 } });
  });
}

export const openSignals: Dialect = {
  matches: (lines) =>
    /^#\s*OpenSignals Text File Format/i.test(bare(lines[0])) || /^#\s*EndOfHeader/.test(bare(lines[1])),

  read(file, lines) {
    const header = lines.slice(0, 3).find(({ text }) => /^#\s*\{/.test(text));
    const devices = devicesOf(bare(header).slice(1));
    if (!header || devices.length === 0 || devices.some((device) => listOf(device?.column).length === 0))
      throw refusal(file, PROGRAM, 'its header has no line of JSON that lists each device\'s "column"');
    const rates = [...new Set(devices.map((device) => textOf(device["sampling rate"])))];
    if (rates.length > 1)
      throw refusal(
        file,
        PROGRAM,
        `its devices differ in rate: ${showList(rates)} Hz`,
        "Save each in a file of its own.",
      );
    const columns = devices.flatMap((device, d) => {
      const own = columnsOf(device);
      // Devices of one kind name their columns alike.
      if (devices.length > 1) for (const column of own) column.label = `${column.name} (${d + 1})`;
      return own;
    });
    const repeated = repeatedIn(columns.map(({ name }) => name));
    for (const column of columns) {
      if (repeated.has(column.name)) column.name = column.label;
      else column.label = column.name;
    }
    const layout = tableFrom(file, lines, lines.indexOf(header) + 1);
    const found = layout.rows[0].cells.findLastIndex((cell) => cell !== "") + 1;
    if (found !== columns.length)
      throw refusal(
        file,
        PROGRAM,
        `its header lists ${count(columns.length)} columns and its first row has ${count(found)}`,
      );
    const measDate = dateOf(`${textOf(devices[0].date)} ${textOf(devices[0].time)}`);
    return { layout, columns, sfreq: checkedRate(file, PROGRAM, Number(rates[0]), header), measDate };
  },
};
