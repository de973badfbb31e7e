// Gets a pipeline its samples, from whatever the caller has.

import { types } from "node:util";
import { type ChannelFields, type Channels, range, selectChannels } from "../core/channels";
import { ExgError, invalid } from "../core/errors";
import { runJob } from "../core/jobs";
import { blocksOf, type Region } from "../core/non-finite";
import type { CallOptions } from "../core/options";
import { checkRecording } from "../core/recording";
import type { Rows } from "../core/rows";
import { allocateLike } from "../core/samples";
import { type Stretch, segmentsOf } from "../core/segments";
import { count, show } from "../core/text";
import type { FullRecording, Recording, Samples, Warning } from "../core/types";
import { openRaw } from "../formats/open";
import { isRaw, type Raw, readStored } from "../formats/raw";
import { copyBlocks } from "../steps/transform";

/** A path, a file's bytes, an open file, or samples. */
export type Input = string | URL | Uint8Array | Raw | Recording;

/** The picked channels, not copied and not yet calibrated: `rows` says how to get each from `data`. */
export interface Loaded extends ChannelFields {
  data: Samples;
  times: number;
  sfreq: number;
  rows: Rows;
  segments: Stretch[];
  warnings: Warning[];
  /** The name of each stored row. */
  storedNames: string[];
  /** Whether `data` is ours to change. */
  isOwned: boolean;
}

export function isFileInput(input: Input): input is string | URL | Uint8Array {
  return typeof input === "string" || input instanceof URL || types.isUint8Array(input);
}

function describe(recording: FullRecording, rows: Rows, isOwned: boolean): Loaded {
  const { data, shape, sfreq, warnings, chNames } = recording;
  const channels = selectChannels(recording, [...rows.stored]);
  return {
    ...channels,
    data,
    times: shape[1],
    sfreq,
    rows,
    segments: segmentsOf(recording),
    warnings: [...warnings],
    storedNames: chNames,
    isOwned,
  };
}

/** Reads the channels that `choose` picks, in that order. */
export async function loadInput(
  caller: string,
  input: Input,
  choose: (channels: Channels) => number[],
  call: CallOptions,
): Promise<Loaded> {
  const source = isFileInput(input) ? await openRaw(input, { signal: call.signal }) : input;
  if (!isRaw(source)) {
    const recording = checkRecording(caller, source);
    const stored = Int32Array.from(choose(recording));
    const rows = {
      stored,
      gain: new Float64Array(stored.length).fill(1),
      offset: new Float64Array(stored.length),
    };
    return describe(recording, rows, false);
  }
  if (source.nTimes === 0 || source.info.nChan === 0) {
    throw invalid(
      `${caller}: the recording is empty; it has ${source.info.nChan} channels of ${source.nTimes} samples.`,
    );
  }
  const picks = choose(source.info);
  const { recording, gain, offset } = await readStored(source, picks, call);
  return describe(recording, { stored: Int32Array.from(range(picks.length)), gain, offset }, true);
}

/** The samples that a pipeline reads: those of the channels that it has not zeroed, outside the gaps. */
export function regionOf(caller: string, { data, times, rows, segments, storedNames }: Loaded): Region {
  return {
    caller,
    data,
    shape: [storedNames.length, times],
    chNames: storedNames,
    rows: [...rows.stored].filter((_, i) => rows.gain[i] !== 0),
    segments,
    remedy: 'Pass nonFinite: "interpolate" to bridge such samples.',
  };
}

/** The same input with NaN and infinite samples bridged, and a warning for each channel that had some. */
async function bridgeNonFinite(caller: string, loaded: Loaded, call: CallOptions): Promise<Loaded> {
  const data = loaded.isOwned ? loaded.data : allocateLike(loaded.data);
  const region = regionOf(caller, loaded);
  const { times, segments, storedNames } = loaded;
  if (!loaded.isOwned) {
    await copyBlocks(
      loaded.data,
      data,
      region.rows.map((row) => [row * times, row * times, times]),
      call,
      true,
    );
  }
  const blocks = blocksOf(region);
  const replaced = new Float64Array(blocks.length / 2);
  await runJob("interpolateNonFinite", { data, blocks, replaced }, call);
  const warnings = region.rows.flatMap((row, i) => {
    const counts = replaced.subarray(i * segments.length, (i + 1) * segments.length);
    const total = counts.reduce((sum, part) => sum + part, 0);
    const name = show(storedNames[row]);
    const blank = segments.find(({ length }, j) => counts[j] === length);
    if (blank) {
      throw new ExgError(
        "EXG_NON_FINITE",
        `${caller}: channel ${name} has no finite value to interpolate from in samples ${count(blank.start)} to ` +
          `${count(blank.start + blank.length - 1)}. Mark it as bad, or leave it out.`,
      );
    }
    const message = `${count(total)} non-finite samples of channel ${name} were interpolated.`;
    return total > 0 ? [{ code: "NON_FINITE", message }] : [];
  });
  return { ...loaded, data, isOwned: true, warnings: [...loaded.warnings, ...warnings] };
}

/** Runs `work`, and if that meets a non-finite sample which the caller wants interpolated, repairs and runs it again. */
export async function withNonFinitePolicy<Result>(
  caller: string,
  loaded: Loaded,
  options: CallOptions & { nonFinite: "error" | "interpolate" },
  work: (input: Loaded) => Promise<Result>,
): Promise<Result> {
  try {
    return await work(loaded);
  } catch (error) {
    if (options.nonFinite === "error" || !(error instanceof ExgError) || error.code !== "EXG_NON_FINITE")
      throw error;
    return work(await bridgeNonFinite(caller, loaded, { signal: options.signal, threads: options.threads }));
  }
}
