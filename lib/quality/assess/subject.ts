// A file or a recording in memory, in the one form that the checks read.

import { isRaw, type Raw, type StoredIntegers, type StoredRows, storedFileOf } from "../../formats/raw";
import { voltsPer } from "../../formats/shared/units";
import { range } from "../../model/channels";
import { groupBy, shorten } from "../../model/figures";
import { goodStretches } from "../../model/good-samples";
import { type Stretch, segmentsOf } from "../../model/segments";
import type { FullRecording, Samples } from "../../model/types";

export type Subject = Raw | FullRecording;

export const VOLTAGE_TYPES = ["eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs"];

/** Channels of one rate. Read together, slower channels would be interpolated, which hides flat and clipped runs. */
export interface Group {
  channels: number[];
  sfreq: number;
  segments: Stretch[];
  /** `rows` are channels of this group, counted as in the subject. */
  open(rows: readonly number[]): StoredRows;
  /** The same, where a file holds them as 16-bit integers. */
  integersOf?(rows: readonly number[]): StoredIntegers | undefined;
}

export const headerOf = (subject: Subject): Omit<FullRecording, "data"> =>
  isRaw(subject) ? storedFileOf(subject).header : subject;

export const lengthOf = (stretches: readonly Stretch[]): number =>
  stretches.reduce((sum, { length }) => sum + length, 0);

function rowsInMemory({ data, shape }: FullRecording, rows: readonly number[]): StoredRows {
  return {
    dtype: "float64",
    gain: new Float64Array(rows.length).fill(1),
    offset: new Float64Array(rows.length),
    async read(start, stop, _call, room): Promise<Samples> {
      for (const [i, c] of rows.entries())
        room.set(data.subarray(c * shape[1] + start, c * shape[1] + stop), i * (stop - start));
      return room;
    },
  };
}

/** The stretches to judge. A recording that is marked as bad nearly throughout is judged whole. */
function stretchesOf(header: Omit<FullRecording, "data">, rejectByAnnotation: boolean): Stretch[] {
  // With no rows, only the spans that are marked for all channels count: one channel's must not hide the others.
  const good = rejectByAnnotation ? goodStretches(header, []) : [];
  return good.some(({ length }) => length >= header.sfreq) ? good : segmentsOf(header);
}

export function groupsOf(subject: Subject, rejectByAnnotation: boolean): Group[] {
  if (!isRaw(subject)) {
    const open = (rows: readonly number[]): StoredRows => rowsInMemory(subject, rows);
    return [
      {
        channels: range(subject.shape[0]),
        sfreq: subject.sfreq,
        segments: stretchesOf(subject, rejectByAnnotation),
        open,
      },
    ];
  }
  const byRate = groupBy(range(subject.info.nChan), (c) => subject.info.channels[c].sfreq);
  return [...byRate.values()].map((channels) => {
    const { header, open, integersOf } = storedFileOf(subject, undefined, channels);
    return {
      channels,
      sfreq: header.sfreq,
      segments: stretchesOf(header, rejectByAnnotation),
      open,
      integersOf,
    };
  });
}

/** Each channel's unit once calibrated. In memory, and in a table that was opened with `unit`, electrodes are in volts. */
export function unitsOf(subject: Subject): string[] {
  if (!isRaw(subject)) return subject.chTypes.map((type) => (VOLTAGE_TYPES.includes(type) ? "V" : ""));
  const { channels, chTypes } = subject.info;
  const isScaled = !subject.warnings.some(({ code }) => code === "UNKNOWN_UNIT");
  return channels.map(({ unit }, c) => {
    if (chTypes[c] === "stim") return "";
    const isVolts = voltsPer(unit) !== undefined || (isScaled && VOLTAGE_TYPES.includes(chTypes[c]));
    return isVolts ? "V" : shorten(unit, 12);
  });
}
