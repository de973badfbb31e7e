// A recorder's options, and the header that follows from them.

import { extname } from "node:path";
import * as z from "zod/mini";
import { type HeaderFields, labelsOf, storableDate } from "../../formats/edf/write/header";
import { chooseRecord, MOST_RECORD_BYTES } from "../../formats/edf/write/layout";
import { aroundZero, wholeNumbers } from "../../formats/edf/write/scale";
import { unitOf } from "../../formats/edf/write/signals";
import { voltsPer } from "../../formats/shared/units";
import { invalid } from "../../model/errors";
import { names, nonNegative, parseOptions, positive, tied } from "../../model/options";
import { checkRecording } from "../../model/recording";
import { count, show } from "../../model/text";
import type { Recording, Warning } from "../../model/types";

export const CALLER = "createRecorder";
/** In each record; some 25 short annotations. */
const ANNOTATION_BYTES = 768;
const WIDTHS: Record<string, 2 | 3 | undefined> = { ".edf": 2, ".bdf": 3 };
/** By the width of a sample: steps of 0.1 µV and 1/32 µV, and for other quantities of 0.01 and 0.001. */
const RANGES = { 2: { volts: 3.2e-3, other: 320 }, 3: { volts: 0.25, other: 8000 } };

export interface RecorderOptions {
  /** The labels of the chunks' channels. */
  chNames: readonly string[];
  /** The chunks' rate in Hz. */
  sfreq: number;
  /** Each channel's type. Default: "eeg" for all. */
  chTypes?: readonly string[];
  /** Each channel's unit, such as "V", "%" or "bpm", once `inputScale` has been applied. Default: by its type. */
  chUnits?: readonly string[];
  /** Volts for each unit of the samples. Channels that hold no voltage keep their values. Default: 1. */
  inputScale?: number;
  /**
   * The largest magnitude that is stored, in SI units: one for all voltages, or some by channel name.
   * Default: 0.25 V in BDF and 3.2 mV in EDF; for other quantities 8,000 and 320.
   */
  range?: number | Record<string, number>;
  /** The time of the first sample, or null to leave it out. Default: when the first chunk comes. */
  measDate?: Date | null;
  /** The longest gap that is filled, in seconds. The sides of a longer one are joined. Default: 3600. */
  maxGap?: number;
}

const recorderSchema = tied<RecorderOptions>()(
  z.strictObject({
    chNames: names.check(z.minLength(1, "at least one name")),
    sfreq: positive,
    chTypes: z.optional(names),
    chUnits: z.optional(names),
    inputScale: z._default(positive, 1),
    range: z.optional(
      z.union([positive, z.record(z.string(), positive)], "a positive number, or some by channel name"),
    ),
    measDate: z.optional(z.nullable(z.date("a valid Date, or null"))),
    maxGap: z._default(nonNegative, 3600),
  }),
);

export interface RecorderPlan extends z.output<typeof recorderSchema> {
  fields: HeaderFields;
  gains: number[];
  warnings: Warning[];
}

export function planRecorder(path: string, given: RecorderOptions): RecorderPlan {
  const options = parseOptions(CALLER, recorderSchema, given);
  const { chNames, sfreq, range, inputScale } = options;
  const width = WIDTHS[extname(path).toLowerCase()];
  if (!width) throw invalid(`${CALLER}: the path must end in .bdf or .edf; got ${show(path)}.`);
  const instant = {
    chNames,
    chTypes: options.chTypes,
    sfreq,
    data: new Float64Array(chNames.length),
    shape: [chNames.length, 1],
  };
  const { chTypes, chUnits: usual } = checkRecording(CALLER, instant as Recording);
  const { chUnits = usual } = options;
  if (chUnits.length !== chNames.length)
    throw invalid(`${CALLER}: chUnits has ${chUnits.length} entries for ${chNames.length} channels.`);
  const own = new Map(Object.entries(typeof range === "object" ? range : {}));
  const stranger = [...own.keys()].find((name) => !chNames.includes(name));
  if (stranger !== undefined)
    throw invalid(`${CALLER}: range names ${show(stranger)}, which is not among chNames.`);
  const fitting = Math.floor((MOST_RECORD_BYTES - ANNOTATION_BYTES) / (width * chNames.length));
  const record =
    chNames.length < 9999 && chooseRecord(sfreq, Math.min(fitting, Math.max(Math.floor(sfreq), 1)));
  if (!record)
    throw invalid(`${CALLER}: EDF and BDF cannot hold ${count(chNames.length)} channels at ${sfreq} Hz.`);

  const warnings: Warning[] = [];
  const volts = chUnits.map((unit, c) => (chTypes[c] === "stim" ? undefined : voltsPer(unit)));
  const signals = labelsOf(chNames, warnings).map((label, c) => {
    const roomy = volts[c] ? (typeof range === "number" ? range : RANGES[width].volts) : RANGES[width].other;
    const most = own.get(chNames[c]) ?? roomy;
    const scale =
      chTypes[c] === "stim"
        ? wholeNumbers(width)
        : aroundZero(most, unitOf(volts[c] ? "V" : chUnits[c], most), width);
    return { label, scale, prefilter: "" };
  });
  const start = storableDate(options.measDate === undefined ? new Date() : options.measDate, warnings);
  const fields = { ...record, width, annotationBytes: ANNOTATION_BYTES, signals, records: 0, start };
  return { ...options, fields, gains: volts.map((size) => (size ? size * inputScale : 1)), warnings };
}
