// BioSemi raises bit 16 of Status for a second when saving starts, and again after each pause.

import { firstWhere } from "../../model/numbers";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { gatherBytes } from "../../native/decode";
import { checkAnnotationCount } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import type { Pauses } from "../shared/pauses";
import { type Header, rateOf, type Signal } from "./header";
import { placeRuns, type Run } from "./timeline";

const WIDTH = 3;
/** A Status channel up to this size is searched sample by sample. */
const SMALL_BYTES = 2 ** 22;
const BATCH_BYTES = 2 ** 18;
const PROBES_A_BATCH = 2 ** 16;

/** Finds the samples at which the flag rises, in stretches that are given in order. */
class FlagSearch {
  readonly rises: number[] = [];
  /** Rises within a second of another, which is sooner than the flag falls. */
  restless = 0;
  #last = Number.NEGATIVE_INFINITY;
  #startsHigh = false;
  #next = -1;
  #wasHigh = false;
  #trigger = 0;

  constructor(readonly sfreq: number) {}

  take(view: DataView, first: number): void {
    if (first === 0) this.#startsHigh = isHigh(view, 0);
    let wasHigh = first === this.#next ? this.#wasHigh : true;
    const samples = view.byteLength / WIDTH;
    for (let i = 0; i < samples; i++) {
      const high = isHigh(view, i);
      if (high && !wasHigh) {
        // Other writers use all 24 bits for codes: there the bit comes with a trigger, and not at the start.
        const before = i > 0 ? triggerAt(view, i - 1) : this.#trigger;
        if (this.#startsHigh || triggerAt(view, i) === before) this.#rise(first + i);
      }
      wasHigh = high;
    }
    this.#next = first + samples;
    this.#wasHigh = wasHigh;
    this.#trigger = triggerAt(view, samples - 1);
  }

  #rise(sample: number): void {
    if (sample - this.#last > this.sfreq) this.rises.push(sample);
    else if (this.rises.at(-1) === this.#last) {
      this.rises.pop();
      this.restless += 2;
    } else this.restless++;
    this.#last = sample;
  }
}

function isHigh(view: DataView, sample: number): boolean {
  return (view.getUint8(WIDTH * sample + 2) & 1) === 1;
}

function triggerAt(view: DataView, sample: number): number {
  return view.getUint16(WIDTH * sample, true);
}

/** The stored samples of Status at which a pause ends. */
async function searchStatus(
  file: FileBytes,
  header: Header,
  status: Signal,
  { signal, threads, limits }: OpenContext,
): Promise<FlagSearch> {
  const { records, recordBytes, recordSeconds, dataStart } = header;
  const search = new FlagSearch(rateOf(status.samples, header));
  const bytes = WIDTH * status.samples;
  const gather = (record: number, count: number, width: number, skip = 0): Promise<DataView> => {
    const position = dataStart + record * recordBytes + status.at + skip;
    return gatherBytes(file.data, { position, stride: recordBytes, count, width }, { signal, threads });
  };
  let searched = 0;
  const searchRecords = async (from: number, to: number): Promise<void> => {
    const batch = Math.max(Math.floor(BATCH_BYTES / bytes), 1);
    const piece = WIDTH * Math.min(status.samples, BATCH_BYTES);
    for (let first = Math.max(from, searched); first < to; first += batch) {
      for (let skip = 0; skip < bytes; skip += piece) {
        const view = await gather(first, Math.min(batch, to - first), Math.min(piece, bytes - skip), skip);
        search.take(view, first * status.samples + skip / WIDTH);
        checkAnnotationCount(file.name, search.rises.length, limits);
        await yieldToEventLoop(signal);
      }
    }
    searched = to;
  };
  if (records * bytes <= SMALL_BYTES || recordSeconds > 1) {
    await searchRecords(0, records);
    return search;
  }
  // The flag lasts a second, so it covers some record's first sample: only those are read, and then the hits.
  await searchRecords(0, 1);
  let wasHigh = true;
  for (let first = 0; first < records; first += PROBES_A_BATCH) {
    const probes = await gather(first, Math.min(PROBES_A_BATCH, records - first), WIDTH);
    for (let i = 0; i < probes.byteLength / WIDTH; i++) {
      const high = isHigh(probes, i);
      if (high && !wasHigh) await searchRecords(first + i - 1, first + i + 1);
      wasHigh = high;
    }
    await yieldToEventLoop(signal);
  }
  await searchRecords(records - 1, records);
  return search;
}

/** The pauses that a BDF's Status channel shows, whether or not it is picked. */
export async function findStatusPauses(
  file: FileBytes,
  header: Header,
  runs: readonly Run[],
  context: OpenContext,
  warnings: Warning[],
): Promise<Pauses | undefined> {
  const status = header.signals.find(({ label }) => label.toUpperCase() === "STATUS");
  if (!status || header.width !== WIDTH || header.records === 0) return undefined;
  const { rises, restless, sfreq } = await searchStatus(file, header, status, context);
  if (restless > 0) {
    const message = `Bit 16 of Status rises ${count(restless)} times within a second of another rise. These were not taken for pauses.`;
    warnings.push({ code: "STATUS_FLAG_IGNORED", message });
  }
  const placed = placeRuns(runs, status.samples, sfreq);
  const onsets = rises.flatMap((sample) => {
    const run = placed[firstWhere(placed, ({ first }) => first * status.samples > sample) - 1];
    const within = sample - run.first * status.samples;
    // At the start of a run, a gap already marks the pause.
    return within === 0 ? [] : (run.start + within) / sfreq;
  });
  return { onsets, sfreq, duration: placed[placed.length - 1].stop / sfreq, evidence: "bit 16 of Status" };
}
