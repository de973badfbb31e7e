// Makes a signal of whatever the caller has.

import {
  isRaw,
  memoryOf,
  pathsOf,
  type Raw,
  type StoredFile,
  type StoredRows,
  storedFileOf,
} from "../formats/raw";
import type { FileInput } from "../formats/shared/file-bytes";
import { range } from "../model/channels";
import { invalid } from "../model/errors";
import { type Limits, resolveLimits } from "../model/limits";
import { checkRecording } from "../model/recording";
import type { FullRecording, Recording } from "../model/types";
import type { Header } from "../steps/shared/operations";
import { type Execution, WIDTHS } from "./engine/execution";
import { type Block, rowOf, type Signal, type Store } from "./engine/rows";
import { axisOf, memoryStore } from "./engine/stores";
import { atStep, type ParsedStep } from "./parse";

/** A path, a file's content, an open file, or samples. */
export type Input = FileInput | Raw | Recording;

export interface OpenInput {
  header: Header;
  limits: Limits;
  /** The size of the file or of the caller's array, which bounds what may be made of it. */
  storedBytes: number;
  /** What of the input is in memory, which a result must not overwrite. */
  memory: ArrayBufferView[];
  /** Its files on disk, which a result must not replace. */
  paths?: string[];
  file?: StoredFile;
  /** Samples that the caller passed in. */
  data?: FullRecording["data"];
  signal(execution: Execution): Signal;
}

function signalOn(header: Header, store: Store): Signal {
  return { header, rows: range(header.shape[0]).map((channel) => rowOf(store, channel)) };
}

export function signalOf({ data, ...header }: FullRecording): Signal {
  return signalOn(header, memoryStore(axisOf(header), data));
}

function fileStore(execution: Execution, header: Header, file: StoredFile): Store {
  const opened = new Map<string, StoredRows>();
  let last: { rows: readonly number[]; own: StoredRows } | undefined;
  const open = (rows: readonly number[]): StoredRows => {
    const known = last?.rows;
    if (last && known?.length === rows.length && rows.every((row, i) => row === known[i])) return last.own;
    const key = rows.join();
    last = { rows, own: opened.get(key) ?? file.open(rows) };
    opened.set(key, last.own);
    return last.own;
  };
  const store: Store = {
    chNames: header.chNames,
    sfreq: header.sfreq,
    times: header.shape[1],
    isHeld: false,
    fileStart: 0,
    widthOf: (rows) => (rows.length > 0 ? WIDTHS[open(rows).dtype] : WIDTHS.float32),
    async read(rows, { start, length }, call): Promise<Block> {
      const { dtype, gain, offset, read } = open(rows);
      const data = await read(
        start,
        start + length,
        call,
        execution.room(store, "rows", dtype, rows.length * length),
      );
      return { data, times: length, first: start, slots: range(rows.length), gain, offset };
    },
  };
  return store;
}

/** For each channel that the first steps leave, if those pick at the channels' own rate, the input's that it is made of. */
export function channelsPicked(
  given: Header,
  steps: readonly ParsedStep[],
  limits: Limits,
): number[][] | undefined {
  let header = given;
  let used = range(given.shape[0]).map((channel) => [channel]);
  for (const step of steps) {
    if (!step.definition.picksAtOwnRate) break;
    try {
      const context = { caller: step.name, limits, storedBytes: 0, prepared: undefined };
      const plan = step.definition.plan?.({ ...header, warnings: [] }, step.fields, context);
      for (const operation of plan?.operations ?? []) {
        if (operation.kind !== "combine") continue;
        // A channel that was zeroed still has its rate.
        used = operation.terms.map((sum, i) =>
          sum.length > 0 ? sum.flatMap(({ channel }) => used[channel]) : used[i],
        );
      }
      header = (plan?.header ?? header) as Header;
    } catch (error) {
      throw atStep(step, error);
    }
  }
  return header === given ? undefined : used;
}

export function describeInput(
  caller: string,
  source: Raw | Recording,
  steps: readonly ParsedStep[],
  given?: Partial<Limits>,
): OpenInput {
  if (!isRaw(source)) {
    const recording = checkRecording(caller, source);
    const { data, ...header } = recording;
    return {
      header,
      limits: resolveLimits(given),
      storedBytes: data.byteLength,
      memory: [data],
      data,
      signal: () => signalOf(recording),
    };
  }
  const { nChan, sfreq, channels } = source.info;
  if (source.nTimes === 0 || nChan === 0)
    throw invalid(`${caller}: the recording is empty; it has ${nChan} channels of ${source.nTimes} samples.`);
  let file = storedFileOf(source, given);
  const picked =
    channels.some((channel) => channel.sfreq !== sfreq) && channelsPicked(file.header, steps, file.limits);
  if (picked) file = storedFileOf(source, given, [...new Set(picked.flat())]);
  const { header, limits, storedBytes } = file;
  return {
    header,
    limits,
    storedBytes,
    memory: memoryOf(source),
    paths: pathsOf(source),
    file,
    signal: (execution) => signalOn(header, fileStore(execution, header, file)),
  };
}
