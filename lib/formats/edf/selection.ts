import type { CallOptions } from "../../model/options";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Samples } from "../../model/types";
import type { DecodeTarget } from "../../native/decode";
import { stageOf } from "../../native/jobs";
import type { Selection } from "../shared/format";
import { holdsBits } from "../shared/triggers";
import { type Channel, passBand } from "./channels";
import { type EdfFile, readOwn, recordRun } from "./records";
import { type PlacedRun, placeRuns, runsIn, slicesOf } from "./timeline";
import { Upsampled } from "./upsampled";

/** MNE-Python keeps 17 bits: BioSemi's 16 trigger lines and its new-epoch flag. */
const TRIGGER_MASK = 2 ** 17 - 1;

/** Which of a record's `stored` samples is held at sample `j` of `wanted`, with MNE-Python's rounding at ties. */
function heldIndex(j: number, stored: number, wanted: number): number {
  const i = Math.floor((j * stored) / wanted);
  return i * (1 / stored) > j * (1 / wanted) ? i - 1 : i;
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
  readonly #upsampled: Upsampled;
  readonly #masks: boolean;

  constructor(edf: EdfFile, indices: readonly number[], asSlower: boolean = false) {
    const channels = indices.map((i) => edf.channels[i]);
    const samples = channels.reduce((most, channel) => Math.max(most, channel.samples), 0);
    const sfreq = samples > 0 ? edf.rate(samples) : 1;
    this.#edf = edf;
    this.#samples = samples;
    this.#runs = samples > 0 ? placeRuns(edf.runs, samples, sfreq) : [];
    this.#upsampled = new Upsampled(edf, samples);
    this.#masks = !asSlower;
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
      const stored = runs.map((run) => recordRun(this.#edf, run.first, run.records, run.start - start));
      await this.#edf.decode(sources, stored, { out, times, gain, offset }, stageOf(call, 0, share));
    }
    const quiet = { signal: call.signal, threads: call.threads };
    for (const [done, r] of others.entries()) {
      const row = out().subarray(r * times, (r + 1) * times);
      if (channels[r].isVoltage) await this.#upsampled.fill(channels[r], runs, start, row, quiet);
      else if (channels[r].type !== "stim") await this.#fillSteps(channels[r], runs, start, row, quiet);
      else if (isFast(channels[r]) && !channels[r].isWide && this.#masks)
        await maskTriggers(channels[r], runs, start, row, quiet);
      else await this.#fillHeld(channels[r], runs, start, row, quiet);
      call.onProgress?.(1 - (others.length - done - 1) / channels.length);
    }
  }

  /** A slower channel that is no voltage holds each value: resampling would take an SpO2 past 100%, or a code between two. */
  async #fillSteps(
    channel: Channel,
    runs: PlacedRun[],
    start: number,
    row: Samples,
    call: CallOptions,
  ): Promise<void> {
    const wanted = this.#samples;
    const { samples } = channel;
    for (const [run, from, to] of slicesOf(runs, start, row.length)) {
      const skipped = Math.floor((from - run.start) / wanted);
      const records = Math.ceil((to - run.start) / wanted) - skipped;
      const own = await readOwn(this.#edf, channel, run.first + skipped, records, call);
      const origin = run.start + skipped * wanted;
      for (let i = Math.floor(((from - origin) * samples) / wanted), t = from; t < to; i++) {
        const end = Math.min(origin + Math.ceil(((i + 1) * wanted) / samples), to);
        for (const value = own[i]; t < end; t++) row[t - start] = value;
      }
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
      const own = await readOwn(this.#edf, channel, run.first + skipped, records, call);
      for (let t = from; t < to; t++) {
        const j = t - run.start - skipped * wanted;
        row[t - start] =
          samples === wanted && this.#masks
            ? cut(own[j])
            : own[Math.floor(j / wanted) * samples + heldIndex(j % wanted, samples, wanted)];
      }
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
