import {
  annotationSweep,
  annotationsIn,
  annotationsOn,
  resolveAnnotationChannels,
} from "../model/annotations";
import type { ChannelFields } from "../model/channel-fields";
import { range, resolvePicks, selectChannels } from "../model/channels";
import { invalid } from "../model/errors";
import { markPlanar } from "../model/layout";
import { checkExpansion, checkLimit, type Limits, resolveLimits } from "../model/limits";
import { markerCodesOf } from "../model/markers";
import { type CallOptions, parseOptions } from "../model/options";
import { allocate, allocateUnset, dtypeOf, type Late, late } from "../model/samples";
import { count } from "../model/text";
import { yieldToEventLoop } from "../model/turns";
import type { Annotation, Dtype, FullRecording, Samples, Warning } from "../model/types";
import { copyRecords } from "../native/decode";
import { recordExtremes } from "../native/extremes";
import { stageOf } from "../native/jobs";
import { mixedRateWarnings } from "./raw-channels";
import {
  type ChunksOptions,
  chunksSchema,
  type Raw,
  type RawInfo,
  type ReadOptions,
  readSchema,
} from "./raw-interface";
import type { FileBytes } from "./shared/file-bytes";
import type { OpenedFile, Selection } from "./shared/format";
import { fillOut, fitOut } from "./shared/out";
import type { StoredAs } from "./shared/raw-writer";

export type { ChunksOptions, Raw, RawInfo, ReadOptions };

interface Backing {
  source: OpenedFile;
  /** Of all the file's channels. */
  fields: ChannelFields;
  /** For each channel of the Raw, its index in the file. */
  channels: readonly number[];
  selection: Selection;
  files: readonly FileBytes[];
  limits: Limits;
}

interface Request {
  /** Those that may lie in the window, where that is known. */
  annotations?: readonly Annotation[];
  selection: Selection;
  /** Indices into the Raw's channels. */
  rows: readonly number[];
  start: number;
  stop: number;
  dtype: Dtype;
  calibrate: boolean;
}

function withGaps(annotations: Annotation[], { gaps = [] }: Selection): Annotation[] {
  if (gaps.length === 0) return annotations;
  return annotations.concat(gaps).sort((a, b) => a.onset - b.onset || a.duration - b.duration);
}

function areSameGaps(a: readonly Annotation[], b: readonly Annotation[]): boolean {
  const isSame = (gap: Annotation, i: number): boolean =>
    Math.abs(gap.onset - b[i].onset) + Math.abs(gap.duration - b[i].duration) < 1e-7;
  return a.length === b.length && a.every(isSame);
}

function calibrationOf(
  { source, channels }: Backing,
  rows: readonly number[],
  calibrate: boolean,
): Calibration {
  const gain = new Float64Array(rows.length).fill(1);
  const offset = new Float64Array(rows.length);
  for (let r = 0; calibrate && r < rows.length; r++) {
    gain[r] = source.channels[channels[rows[r]]].gain;
    offset[r] = source.channels[channels[rows[r]]].offset;
  }
  return { gain, offset };
}

interface Calibration {
  gain: Float64Array;
  offset: Float64Array;
}

class FileRaw {
  readonly info: RawInfo;
  readonly nTimes: number;
  readonly duration: number;
  readonly firstSamp: number;
  readonly annotations: Annotation[];
  readonly warnings: Warning[];
  readonly #backing: Backing;
  readonly #storedBytes: number;
  /** The annotations without the gaps, which depend on the channels read. */
  readonly #stated: Annotation[];
  #isClosed = false;
  #reads = 0;

  constructor(format: string, backing: Backing) {
    const { source, channels, selection } = backing;
    const { sfreq } = selection;
    this.info = {
      format,
      sfreq,
      nChan: channels.length,
      ...selectChannels(backing.fields, channels),
      measDate: source.measDate,
      highpass: selection.band?.highpass ?? source.highpass ?? 0,
      lowpass: selection.band?.lowpass ?? source.lowpass ?? sfreq / 2,
      ...(source.lineFreq !== undefined && { lineFreq: source.lineFreq }),
      channels: channels.map((i) => ({ ...source.channels[i] })),
      ...(source.streams && { streams: source.streams }),
    };
    this.nTimes = selection.nTimes;
    this.duration = selection.nTimes / sfreq;
    this.firstSamp = selection.firstSamp;
    const annotations = resolveAnnotationChannels(source.annotations, source.chNames, source.warnings);
    this.warnings = [...source.warnings, ...mixedRateWarnings(source, channels, sfreq)];
    this.#stated = annotationsOn({ annotations, chNames: source.chNames }, channels);
    this.annotations = withGaps(this.#stated, selection);
    this.#backing = backing;
    // A header may name one file many times.
    const sizes = new Map(backing.files.map(({ data, size }) => [data, size]));
    this.#storedBytes = [...sizes.values()].reduce((sum, size) => sum + size, 0);
  }

  async read(options?: ReadOptions): Promise<FullRecording> {
    const given = parseOptions("read", readSchema, options);
    const { selection } = this.#backing;
    const { start, stop = selection.nTimes, out, dtype = out ? dtypeOf(out) : "float64" } = given;
    if (start > stop || stop > selection.nTimes) {
      throw invalid(
        `read: start and stop must be in order and at most ${count(selection.nTimes)}, the number of samples; ` +
          `got ${count(start)} and ${count(stop)}.`,
      );
    }
    const rows = this.#rows(given);
    const room = out && fitOut("read", out, dtype, [rows.length, stop - start], FileRaw.memoryOf(this));
    return this.#load({ selection, rows, start, stop, dtype, calibrate: true }, given, room);
  }

  close(): void {
    this.#isClosed = true;
    if (this.#reads === 0) for (const file of this.#backing.files) file.discard();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  static memoryOf(raw: FileRaw): Uint8Array[] {
    return raw.#backing.files.map(({ data }) => data).filter((data) => ArrayBuffer.isView(data));
  }

  static pathsOf(raw: FileRaw): string[] {
    return raw.#backing.files.map(({ data }) => data).filter((data) => typeof data === "string");
  }

  async *chunks(options: ChunksOptions): AsyncGenerator<FullRecording> {
    const given = parseOptions("chunks", chunksSchema, options);
    const { selection } = this.#backing;
    const { nTimes, sfreq } = selection;
    const length = Math.round(given.duration * sfreq);
    if (length < 1) {
      throw invalid(`chunks: duration must be at least one sample, ${1 / sfreq} s; got ${given.duration}.`);
    }
    const rows = this.#rows(given);
    const near = annotationSweep([...this.annotations]);
    for (let start = 0; start < nTimes; start += length) {
      const stop = Math.min(start + length, nTimes);
      const request = { selection, rows, start, stop, dtype: given.dtype ?? "float64", calibrate: true };
      const annotations = near(
        start > 0 ? start / sfreq : -Infinity,
        stop < nTimes ? stop / sfreq : Infinity,
      );
      yield await this.#load({ ...request, annotations }, stageOf(given, start / nTimes, stop / nTimes));
    }
  }

  static storedFileOf(raw: FileRaw, overrides?: Partial<Limits>, picked?: readonly number[]): StoredFile {
    const backing = raw.#backing;
    const select = (rows: readonly number[]): Selection =>
      backing.source.select(rows.map((row) => backing.channels[row]));
    const axis = picked ? select(picked) : backing.selection;
    const all = range(backing.channels.length);
    const open = (rows: readonly number[]): StoredRows => {
      const own = rows.length < backing.channels.length && !axis.fitsFloat32 ? select(rows) : axis;
      const selection = own.fitsFloat32 && own.sfreq === axis.sfreq ? own : axis;
      const calibrate = !selection.fitsFloat32;
      const dtype = calibrate ? "float64" : "float32";
      const { gain, offset } = calibrationOf(backing, rows, !calibrate);
      return {
        dtype,
        gain,
        offset,
        read: (start, stop, call, room) =>
          raw.#decode({ selection, rows, start, stop, dtype, calibrate }, call, room),
      };
    };
    return {
      header: raw.#describe({ selection: axis, rows: all, start: 0, stop: axis.nTimes }, picked),
      picked: picked ?? all,
      integersOf(rows): StoredIntegers | undefined {
        const records = backing.source.recordsOf?.(rows.map((row) => backing.channels[row]));
        if (records?.width !== 2 || !axis.isGapless || select(rows).sfreq !== axis.sfreq) return undefined;
        const read: StoredIntegers["read"] = (start, out, call) =>
          raw.#whileOpen(() => raw.#unchanged(() => copyRecords(records, start, out, call)));
        return { ...calibrationOf(backing, rows, true), read };
      },
      extremesOf(rows): StoredExtremes | undefined {
        const records = backing.source.recordsOf?.(rows.map((row) => backing.channels[row]));
        if (!records) return undefined;
        const fill: StoredExtremes["fill"] = (edges, out, call) =>
          raw.#whileOpen(() => raw.#unchanged(() => recordExtremes(records, edges, out, call)));
        return { ...calibrationOf(backing, rows, true), fill };
      },
      storedAs: (row) => ({
        ...raw.info.channels[row],
        header: backing.source.signals?.[backing.channels[row]],
      }),
      atOwnRate(rows): OwnRate {
        const selection = backing.source.select(
          rows.map((row) => backing.channels[row]),
          true,
        );
        const { sfreq, nTimes, gaps = [] } = selection;
        const read: OwnRate["read"] = (start, stop, call, room) =>
          raw.#decode({ selection, rows, start, stop, dtype: "float64", calibrate: true }, call, room);
        return { sfreq, nTimes, hasSameGaps: areSameGaps(gaps, axis.gaps ?? []), read };
      },
      limits: resolveLimits(overrides, backing.limits),
      storedBytes: raw.#storedBytes,
      open,
    };
  }

  #rows({ picks }: ReadOptions): number[] {
    return picks === undefined ? range(this.#backing.channels.length) : resolvePicks(this.info, picks);
  }

  async #load(request: Request, call: CallOptions, room?: Samples): Promise<FullRecording> {
    return markPlanar({ data: await this.#decode(request, call, room), ...this.#describe(request) });
  }

  #allocate({ selection, rows, start, stop, dtype }: Request): Late {
    const { limits } = this.#backing;
    const length = rows.length * (stop - start);
    const bytes = length * (dtype === "float32" ? 4 : 8);
    const { name } = this.#backing.files[0];
    checkLimit("maxBytes", bytes, `${name}: the size of the result in bytes`, limits);
    const remedy = "Gaps and slower channels are filled in; read a shorter stretch or fewer channels.";
    checkExpansion(bytes, this.#storedBytes, `${name}: the samples`, limits, remedy);
    return late(() => (selection.isGapless ? allocateUnset : allocate)(dtype, length, limits));
  }

  #decode(request: Request, call: CallOptions, room?: Samples): Promise<Samples> {
    return this.#whileOpen(() => this.#decodeOpen(request, call, room));
  }

  async #whileOpen<T>(read: () => Promise<T>): Promise<T> {
    if (this.#isClosed) throw invalid("read: the recording was closed. Open it again.");
    this.#reads++;
    try {
      return await read();
    } finally {
      this.#reads--;
      if (this.#isClosed) this.close();
    }
  }

  /** Checks before, since the path may now name a FIFO; and after, since a change explains any failure or wrong number. */
  async #unchanged(read: () => Promise<void> | undefined): Promise<void> {
    const { files } = this.#backing;
    for (const file of files) file.checkUnchanged();
    try {
      await read();
    } finally {
      for (const file of files) file.checkUnchanged();
    }
  }

  async #decodeOpen(request: Request, call: CallOptions, room?: Samples): Promise<Samples> {
    const { selection, rows, start, stop } = request;
    const { channels } = this.#backing;
    const times = stop - start;
    const given = room?.length === rows.length * times ? room : room?.subarray(0, rows.length * times);
    await yieldToEventLoop(call.signal);
    if (given && !selection.isGapless) await fillOut(given, undefined, call.signal);
    const out = given ? () => given : this.#allocate(request);
    const { gain, offset } = calibrationOf(this.#backing, rows, request.calibrate);
    const target = { out, times, gain, offset };
    const inFile = rows.map((row) => channels[row]);
    await this.#unchanged(() =>
      rows.length * times > 0 ? selection.read(inFile, start, target, call) : undefined,
    );
    return out();
  }

  /** `used` are the channels that will be read, where those are not all of `rows`. */
  #describe(
    request: Omit<Request, "dtype" | "calibrate">,
    used: readonly number[] = request.rows,
  ): Omit<FullRecording, "data"> {
    const { selection, rows, start, stop } = request;
    const isOwn = selection === this.#backing.selection;
    const within = annotationsIn(
      request.annotations ?? (isOwn ? this.annotations : withGaps(this.#stated, selection)),
      request,
    );
    const annotations = annotationsOn({ annotations: within, chNames: this.info.chNames }, rows);
    return {
      shape: [rows.length, stop - start],
      sfreq: selection.sfreq,
      ...selectChannels(this.info, rows),
      annotations,
      ...markerCodesOf(this.info.format, annotations),
      warnings: [
        ...this.warnings.filter(({ code }) => code !== "RATES_MIXED"),
        ...mixedRateWarnings(this.info, used, selection.sfreq),
      ],
    };
  }
}

export function createRaw(format: string, backing: Backing): Raw {
  return new FileRaw(format, backing) as Raw;
}

export function isRaw(value: unknown): value is Raw {
  return value instanceof FileRaw;
}

/** The bytes in memory that a recording is read from. */
export function memoryOf(raw: Raw): Uint8Array[] {
  return FileRaw.memoryOf(raw as FileRaw);
}

/** The files on disk that it reads, which a result must not replace. */
export function pathsOf(raw: Raw): string[] {
  return FileRaw.pathsOf(raw as FileRaw);
}

/** Channels with nothing rounded: the stored numbers as float32 where they fit, else calibrated float64. */
export interface StoredRows extends Calibration {
  dtype: Dtype;
  /** [rows, stop - start], at the start of `room`. The true value is stored × gain + offset, row by row. */
  read(start: number, stop: number, call: CallOptions, room: Samples): Promise<Samples>;
}

/** Channels as the 16-bit integers that the file holds, which take half the memory of float32. */
export interface StoredIntegers extends Calibration {
  /** Fills `out` [rows, times] from sample `start` on. */
  read(start: number, out: Int16Array, call: CallOptions): Promise<void>;
}

/** The least and the greatest stored numbers of columns; see native/extremes.ts. */
export interface StoredExtremes extends Calibration {
  fill(edges: Float64Array, out: Float64Array, call: CallOptions): Promise<void>;
}

/** Channels of one rate, on a time axis of their own. */
export interface OwnRate extends Pick<StoredRows, "read"> {
  sfreq: number;
  nTimes: number;
  /** Whether its gaps begin and end when the faster channels' do. */
  hasSameGaps: boolean;
}

/** An open file, as a pipeline reads it. */
export interface StoredFile {
  header: Omit<FullRecording, "data">;
  limits: Limits;
  /** The size of its files on disk. */
  storedBytes: number;
  /** The channels that can be read. */
  picked: readonly number[];
  /** Undefined unless the format can find them without decoding. */
  extremesOf(rows: readonly number[]): StoredExtremes | undefined;
  /** Undefined unless they are stored so, without gaps and at the rate of the time axis. */
  integersOf(rows: readonly number[]): StoredIntegers | undefined;
  open(rows: readonly number[]): StoredRows;
  storedAs(row: number): StoredAs;
  /** Calibrated, in float64. */
  atOwnRate(rows: readonly number[]): OwnRate;
}

/** With `picked`, the time axis is that of the fastest among those channels, and only they can be read. */
export function storedFileOf(raw: Raw, limits?: Partial<Limits>, picked?: readonly number[]): StoredFile {
  return FileRaw.storedFileOf(raw as FileRaw, limits, picked);
}
