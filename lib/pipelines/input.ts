// Gets a pipeline its samples, from whatever the caller has.

import { type ChannelFields, type Channels, range, selectChannels } from "../core/channels";
import { invalid } from "../core/errors";
import { type Limits, resolveLimits } from "../core/limits";
import type { Loan } from "../core/loan";
import type { Region } from "../core/non-finite";
import type { CallOptions } from "../core/options";
import { checkRecording } from "../core/recording";
import { plainRows, type Rows } from "../core/rows";
import { type Stretch, segmentsOf } from "../core/segments";
import { breathe } from "../core/turns";
import type { FullRecording, Recording, Samples, Warning } from "../core/types";
import { type OpenOptions, openRecording } from "../formats/open";
import { isRaw, memoryOf, openStored, type Raw, type StoredRows } from "../formats/raw";
import { isFileInput } from "../formats/receive";
import type { FileInput } from "../formats/source";
import { packSegments } from "./pack";

/** A path, a file's content, an open file, or samples. */
export type Input = FileInput | Raw | Recording;

/** The picked channels, not copied and not yet calibrated: `rows` says how to get each from the stored rows. */
export interface Picked extends ChannelFields {
  times: number;
  sfreq: number;
  rows: Rows;
  segments: Stretch[];
  warnings: Warning[];
  /** The name of each stored row. */
  storedNames: string[];
  /** The stored rows are either in the caller's array, or in a file. */
  data?: Samples;
  store?: StoredRows;
  limits: Limits;
  /** What of the input is in memory, which a result must not overwrite. */
  memory: ArrayBufferView[];
  /** The size of the file or of the caller's array, which bounds what may be made of it. */
  storedBytes: number;
  /** A column's sample in the recording, if gaps were taken out; see `packSegments`. */
  sampleOf?(column: number): number;
}

export interface Loaded extends Picked {
  data: Samples;
  /** Whether `data` is ours to change. */
  isOwned: boolean;
}

type Reading = Pick<OpenOptions, "signal" | "limits" | "files">;

/** Opens a file for the time that `use` takes; anything else is open already. */
export async function withInput<T>(
  caller: string,
  input: Input,
  { signal, limits, files }: Reading,
  use: (source: Raw | Recording) => Promise<T>,
  loan?: Loan,
): Promise<T> {
  if (!isFileInput(input)) {
    if (files)
      throw invalid(`${caller}: files is for a path or bytes, and this input is open already. Remove it.`);
    return use(input);
  }
  const raw = await openRecording(input, { signal, limits, files }, loan);
  try {
    return await use(raw);
  } finally {
    raw.close();
  }
}

function describe(
  recording: Omit<FullRecording, "data">,
  rows: Rows,
  where: Pick<Picked, "data" | "store" | "limits" | "storedBytes" | "memory">,
): Picked {
  const { shape, sfreq, warnings, chNames } = recording;
  const { chNames: names, chTypes, chPos, bads } = selectChannels(recording, Array.from(rows.stored));
  return {
    chNames: names,
    chTypes,
    chPos,
    bads,
    times: shape[1],
    sfreq,
    rows,
    segments: segmentsOf(recording),
    warnings,
    storedNames: chNames,
    ...where,
  };
}

/** The channels that `choose` picks, in that order. No sample is read. */
export async function pickInput(
  caller: string,
  source: Raw | Recording,
  choose: (channels: Channels) => number[],
  { signal, limits }: CallOptions & Reading,
  loan?: Loan,
): Promise<Picked> {
  await breathe(signal);
  if (!isRaw(source)) {
    const recording = checkRecording(caller, source);
    return describe(recording, plainRows(choose(recording)), {
      data: recording.data,
      limits: resolveLimits(limits),
      storedBytes: recording.data.byteLength,
      memory: [recording.data],
    });
  }
  if (source.nTimes === 0 || source.info.nChan === 0) {
    throw invalid(
      `${caller}: the recording is empty; it has ${source.info.nChan} channels of ${source.nTimes} samples.`,
    );
  }
  const picks = choose(source.info);
  const stored = openStored(source, picks, limits, loan);
  const { header, gain, offset } = stored;
  const where = {
    store: stored.store,
    limits: stored.limits,
    storedBytes: stored.storedBytes,
    memory: memoryOf(source),
  };
  const rows = { stored: new Int32Array(range(picks.length)), gain, offset };
  return packSegments(describe(header, rows, where), stored);
}

export async function loadWhole(picked: Picked, call: CallOptions): Promise<Loaded> {
  const data = picked.store ? await picked.store.read(0, picked.times, call) : (picked.data as Samples);
  return { ...picked, data, isOwned: picked.store !== undefined };
}

/** The samples that a pipeline reads: those of the channels that it has not zeroed, outside the gaps. */
export function regionOf(
  caller: string,
  { data, times, rows, segments, storedNames, sampleOf }: Picked & { data: Samples },
): Region {
  return {
    caller,
    data,
    shape: [storedNames.length, times],
    chNames: storedNames,
    rows: [...rows.stored].filter((_, i) => rows.gain[i] !== 0),
    segments,
    sampleOf,
    remedy: 'Pass nonFinite: "interpolate" to bridge such samples.',
  };
}
