import { types } from "node:util";
import { checkExpansion, checkLimit, type Limits } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import { allocate } from "../../model/samples";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Samples } from "../../model/types";
import type { DecodeTarget, RecordRun } from "../../native/decode";
import { runJob, stageOf } from "../../native/jobs";
import { plainRows, type Segment } from "../../native/rows";
import type { FileBytes } from "../shared/file-bytes";
import type { Selection } from "../shared/format";
import { holdsBits } from "../shared/triggers";
import { type Channel, passBand } from "./channels";
import type { Header } from "./header";
import { type PlacedRun, placeRuns, type Run, runsIn } from "./timeline";

/** MNE-Python keeps 17 bits: BioSemi's 16 trigger lines and its new-epoch flag. */
const TRIGGER_MASK = 2 ** 17 - 1;
/** Samples handled on the main thread between turns of the event loop. */
const SLICE = 2 ** 16;

/** A file of records, EDF's or GDF's. */
export interface EdfFile {
  file: FileBytes;
  header: Pick<Header, "dataStart" | "recordBytes" | "records">;
  /** The rate of a channel with so many samples in a record. */
  rate(samples: number): number;
  /** Fills a row for each of `channels`, which have one rate. */
  decode(
    channels: readonly Channel[],
    runs: RecordRun[],
    target: DecodeTarget,
    call: CallOptions,
  ): Promise<void>;
  channels: readonly Channel[];
  runs: readonly Run[];
  limits: Limits;
}

/** Which of a record's `stored` samples is held at sample `j` of `wanted`, with MNE-Python's rounding at ties. */
function heldIndex(j: number, stored: number, wanted: number): number {
  const i = Math.floor((j * stored) / wanted);
  return i * (1 / stored) > j * (1 / wanted) ? i - 1 : i;
}

/** MNE-Python's FFT resampling without padding. */
function stretch(run: PlacedRun, samples: number, outStart: number): Segment {
  const [start, length] = [run.first * samples, run.records * samples];
  const outputLength = run.stop - run.start;
  const lengths = { paddedLength: length, resampledLength: outputLength, outputLength };
  const stage = { kind: "fft", pad: "reflect_limited", padBefore: 0, skip: 0, ...lengths } as const;
  return { start, length, stages: [stage], outStart };
}

/** Channels on the time axis of the fastest among them. */
export class EdfSelection implements Selection {
  readonly sfreq: number;
  readonly nTimes: number;
  readonly firstSamp = 0;
  readonly fitsFloat32: boolean;
  readonly isGapless: boolean;
  readonly gaps: Annotation[] = [];
  readonly band: Selection["band"];
  readonly #edf: EdfFile;
  /** In a record, at this rate. */
  readonly #samples: number;
  readonly #runs: PlacedRun[];
  /** Slower channels at this rate, without the pauses. Each sample depends on the whole channel, so windows share one transform. */
  readonly #resampled = new Map<Channel, Float64Array>();

  constructor(edf: EdfFile, indices: readonly number[]) {
    const channels = indices.map((i) => edf.channels[i]);
    const samples = channels.reduce((most, channel) => Math.max(most, channel.samples), 0);
    const sfreq = samples > 0 ? edf.rate(samples) : 1;
    this.#edf = edf;
    this.#samples = samples;
    this.#runs = samples > 0 ? placeRuns(edf.runs, samples, sfreq) : [];
    this.sfreq = sfreq;
    this.band = passBand(channels);
    let end = 0;
    for (const { start, stop } of this.#runs) {
      if (start > end) {
        this.gaps.push({ onset: end / sfreq, duration: (start - end) / sfreq, description: "BAD_ACQ_SKIP" });
      }
      end = stop;
    }
    this.nTimes = end;
    this.isGapless = this.gaps.length === 0;
    this.fitsFloat32 = channels.every(({ type, gain, offset, samples: own, isWide }) => {
      if (isWide) return false;
      if (type === "stim") return gain === 1 && offset === 0;
      // With an offset, no stored number stands for a gap's zero.
      return own === samples && (offset === 0 || this.isGapless);
    });
  }

  async read(
    indices: readonly number[],
    start: number,
    target: DecodeTarget,
    call: CallOptions,
  ): Promise<void> {
    const { out, times } = target;
    const channels = indices.map((i) => this.#edf.channels[i]);
    const runs = runsIn(this.#runs, start, start + times);
    const isFast = ({ samples }: Channel): boolean => samples === this.#samples;
    const others = [...channels.keys()].filter((r) => !isFast(channels[r]) || channels[r].type === "stim");
    const share = 1 - others.length / channels.length;
    const fast = channels.find(isFast);
    if (fast) {
      // One pass over the file fills every row. A slower row gets a stand-in, and triggers stay as stored.
      const gain = target.gain.map((value, r) => (channels[r].type === "stim" ? 1 : value));
      const offset = target.offset.map((value, r) => (channels[r].type === "stim" ? 0 : value));
      const sources = channels.map((channel) => (isFast(channel) ? channel : fast));
      const stored = runs.map((run) => this.#recordRun(run.first, run.records, run.start - start));
      await this.#edf.decode(sources, stored, { out, times, gain, offset }, stageOf(call, 0, share));
    }
    const quiet = { signal: call.signal, threads: call.threads };
    for (const [done, r] of others.entries()) {
      const row = out().subarray(r * times, (r + 1) * times);
      if (channels[r].type !== "stim") await this.#fillResampled(channels[r], runs, start, row, quiet);
      else if (isFast(channels[r]) && !channels[r].isWide)
        await maskTriggers(channels[r], runs, start, row, quiet);
      else await this.#fillHeld(channels[r], runs, start, row, quiet);
      call.onProgress?.(1 - (others.length - done - 1) / channels.length);
    }
  }

  #recordRun(first: number, records: number, column: number): RecordRun {
    const { dataStart, recordBytes } = this.#edf.header;
    return { byteOffset: dataStart + first * recordBytes, records, column };
  }

  /** Some records of one channel, calibrated, at its own rate and without the pauses. */
  async #readOwn(channel: Channel, first: number, records: number, call: CallOptions): Promise<Float64Array> {
    const times = records * channel.samples;
    const out = allocate("float64", times, this.#edf.limits);
    const target = {
      out: () => out,
      times,
      gain: Float64Array.of(channel.gain),
      offset: Float64Array.of(channel.offset),
    };
    await this.#edf.decode([channel], [this.#recordRun(first, records, 0)], target, call);
    return out;
  }

  /** The whole channel at this rate, each run at the column that `place` gives. */
  async #resample(
    channel: Channel,
    out: Float64Array,
    place: (run: PlacedRun) => number,
    call: CallOptions,
  ): Promise<void> {
    const data = await this.#readOwn(channel, 0, this.#edf.header.records, call);
    const segments = this.#runs.map((run) => stretch(run, channel.samples, place(run)));
    const input = { data, times: data.length, rows: plainRows([0]) };
    const args = { input, filters: [], segments, out, outRows: input.rows.stored, outTimes: out.length };
    await runJob("transformRows", { ...args, fresh: false }, call);
  }

  async #fillResampled(
    channel: Channel,
    runs: PlacedRun[],
    start: number,
    row: Samples,
    call: CallOptions,
  ): Promise<void> {
    const { file, header, limits } = this.#edf;
    const isWhole = row.length === this.nTimes;
    const packed = (run: PlacedRun): number => run.first * this.#samples;
    let whole = this.#resampled.get(channel);
    if (!whole) {
      if (isWhole && types.isFloat64Array(row)) return this.#resample(channel, row, (run) => run.start, call);
      const length = header.records * this.#samples;
      const bytes = 8 * length * (this.#resampled.size + 1);
      const what = `the slower channels at ${this.sfreq} Hz`;
      checkLimit("maxBytes", bytes, `${file.name}: the size of ${what}`, limits);
      checkExpansion(bytes, file.size, `${file.name}: ${what}`, limits, "Pick channels of one rate.");
      whole = allocate("float64", length, limits);
      await this.#resample(channel, whole, packed, call);
      if (!isWhole) this.#resampled.set(channel, whole);
    }
    for (const [run, from, to] of slicesOf(runs, start, row.length)) {
      const shift = packed(run) - run.start;
      row.set(whole.subarray(from + shift, to + shift), from - start);
      await yieldToEventLoop(call.signal);
    }
  }

  /** A slower stimulus channel holds each value. As in MNE-Python, it is not masked. A wide one is, before float32 can round it. */
  async #fillHeld(
    channel: Channel,
    runs: PlacedRun[],
    start: number,
    row: Samples,
    call: CallOptions,
  ): Promise<void> {
    const wanted = this.#samples;
    const { samples } = channel;
    const cut = cutterOf(channel);
    for (const [run, from, to] of slicesOf(runs, start, row.length)) {
      const skipped = Math.floor((from - run.start) / wanted);
      const records = Math.ceil((to - run.start) / wanted) - skipped;
      const own = await this.#readOwn(channel, run.first + skipped, records, call);
      for (let t = from; t < to; t++) {
        const j = t - run.start - skipped * wanted;
        row[t - start] =
          samples === wanted
            ? cut(own[j])
            : own[Math.floor(j / wanted) * samples + heldIndex(j % wanted, samples, wanted)];
      }
    }
  }
}

/** The recorded columns of a window, as short stretches [from, to). */
function* slicesOf(
  runs: readonly PlacedRun[],
  start: number,
  times: number,
): Generator<[PlacedRun, number, number]> {
  for (const run of runs) {
    const stop = Math.min(run.stop, start + times);
    for (let from = Math.max(run.start, start); from < stop; from += SLICE) {
      yield [run, from, Math.min(from + SLICE, stop)];
    }
  }
}

/** A scaled channel holds no bits, and is left to shared/triggers.ts. */
function cutterOf(channel: Channel): (value: number) => number {
  return holdsBits(channel) ? (value) => value & TRIGGER_MASK : (value) => value;
}

/** Turns a row of stored numbers into trigger codes. */
async function maskTriggers(
  channel: Channel,
  runs: readonly PlacedRun[],
  start: number,
  row: Samples,
  call: CallOptions,
): Promise<void> {
  const { gain, offset } = channel;
  const cut = cutterOf(channel);
  for (const [, from, to] of slicesOf(runs, start, row.length)) {
    for (let t = from - start; t < to - start; t++) row[t] = cut(row[t] * gain + offset);
    await yieldToEventLoop(call.signal);
  }
}
