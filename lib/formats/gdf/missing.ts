// GDF has no gaps in its records. BioSig fills time without samples with NaN or, in integers, with the least number.

import { firstWhere } from "../../model/numbers";
import type { Stretch } from "../../model/segments";
import { yieldToEventLoop } from "../../model/turns";
import type { Channel } from "../edf/channels";
import type { EdfFile } from "../edf/records";
import { checkAnnotationCount } from "../shared/annotations";
import type { OpenContext } from "../shared/format";
import type { Header, Signal } from "./header";

const SAMPLES_A_READ = 2 ** 18;
/** A shorter stay at the least number is an artefact that clips. */
const LEAST_RAILED = 8;

/** The stretches, at the highest rate, in which every signal of that rate is missing. Triggers don't count. */
export async function findMissing(
  { file, channels, decode }: Pick<EdfFile, "file" | "channels" | "decode">,
  { signals, records, recordBytes, dataStart }: Header,
  { signal, threads, limits }: OpenContext,
): Promise<Stretch[]> {
  const samples = signals.reduce((most, each) => Math.max(most, each.samples), 0);
  const rows = [...channels.keys()].filter(
    (c) => channels[c].samples === samples && channels[c].type !== "stim",
  );
  if (rows.length === 0) return [];
  const floorsOf = ({ digital, encoding, width }: Signal): number[] =>
    // One channel alone may well lie at its rail, and so may those of a plain converter, which counts from 0.
    rows.length < 2 || Math.min(...digital) >= 0
      ? []
      : [Math.min(...digital), encoding.startsWith("int") ? -(2 ** (8 * width - 1)) : Number.NaN];
  const step = Math.max(Math.floor(SAMPLES_A_READ / samples), 1);
  const found: (Stretch & { hasNaN: boolean })[] = [];
  const room = new Float64Array(Math.min(step, records) * samples);
  for (let first = 0; first < records; first += step) {
    const count = Math.min(step, records - first);
    // The columns that are missing in every channel so far. Most often the first channel leaves none.
    let columns: number[] | undefined;
    for (const c of rows) {
      const [from, to] = columns ? [columns[0], columns[columns.length - 1] + 1] : [0, count * samples];
      const target = {
        out: () => room.subarray(0, to - from),
        times: to - from,
        gain: Float64Array.of(1),
        offset: Float64Array.of(0),
      };
      const run = { byteOffset: dataStart + first * recordBytes, records: count, column: -from };
      await decode([channels[c]], [run], target, { signal, threads });
      const [least, lowest] = floorsOf(signals[c]);
      const isMissing = (t: number): boolean => {
        const value = room[t - from];
        return Number.isNaN(value) || value === least || value === lowest;
      };
      if (columns) columns = columns.filter(isMissing);
      else {
        columns = [];
        for (let t = 0; t < to; t++) if (isMissing(t)) columns.push(t);
      }
      if (columns.length === 0) break;
      for (const t of c === rows.at(-1) ? columns : []) {
        const [last, start, hasNaN] = [found.at(-1), first * samples + t, Number.isNaN(room[t - from])];
        if (last && last.start + last.length === start) {
          last.length++;
          last.hasNaN ||= hasNaN;
        } else found.push({ start, length: 1, hasNaN });
      }
    }
    checkAnnotationCount(file.name, found.length, limits);
    await yieldToEventLoop(signal);
  }
  return found.filter(({ length, hasNaN }) => hasNaN || length >= LEAST_RAILED);
}

/** `decode`, with zeros in the gaps. It must be asked for calibrated samples. */
export function zeroingGaps(
  decode: EdfFile["decode"],
  gaps: readonly Stretch[],
  { signals, recordBytes, dataStart }: Header,
): EdfFile["decode"] {
  const most = signals.reduce((samples, each) => Math.max(samples, each.samples), 0);
  return async (channels: readonly Channel[], runs, target, call) => {
    await decode(channels, runs, target, call);
    const [{ samples }] = channels;
    const { out, times } = target;
    for (const { byteOffset, column } of runs) {
      const origin = ((byteOffset - dataStart) / recordBytes) * samples - column;
      const columnOf = (sample: number, round: (x: number) => number): number =>
        Math.min(Math.max(round((sample * samples) / most) - origin, 0), times);
      const first = firstWhere(gaps, ({ start, length }) => columnOf(start + length, Math.ceil) > 0);
      for (let i = first; i < gaps.length && columnOf(gaps[i].start, Math.floor) < times; i++) {
        const { start, length } = gaps[i];
        const [from, to] = [columnOf(start, Math.floor), columnOf(start + length, Math.ceil)];
        for (const row of channels.keys()) out().fill(0, row * times + from, row * times + to);
      }
    }
  };
}
