// The sample formats are those of signal(5) in PhysioNet's WFDB Applications Guide.

import type { CallOptions } from "../../model/options";
import { count, show } from "../../model/text";
import type { Warning } from "../../model/types";
import { type DecodeTarget, decodeSignals, type SignalLayout } from "../../native/decode";
import { stageOf } from "../../native/jobs";
import { findNamed, missingData } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, Selection } from "../shared/format";
import type { Header, Signal } from "./header";
import { PackedFile, samplesIn } from "./packed";

type Storage = Pick<SignalLayout, "encoding" | "zero"> & { bits: number };

/** Those given as float64 are that once they are unpacked. */
const FORMATS = new Map<number, Storage>([
  [8, { encoding: "float64le", bits: 8, zero: 0 }],
  [16, { encoding: "int16le", bits: 16, zero: 0 }],
  [24, { encoding: "int24le", bits: 24, zero: 0 }],
  [32, { encoding: "int32le", bits: 32, zero: 0 }],
  [61, { encoding: "int16be", bits: 16, zero: 0 }],
  [80, { encoding: "uint8", bits: 8, zero: 2 ** 7 }],
  [160, { encoding: "uint16le", bits: 16, zero: 2 ** 15 }],
  [212, { encoding: "packed12", bits: 12, zero: 0 }],
  [310, { encoding: "float64le", bits: 10, zero: 0 }],
  [311, { encoding: "float64le", bits: 10, zero: 0 }],
]);

interface DataFile extends Storage {
  file: FileBytes;
  byteOffset: number;
  frameSamples: number;
  format: number;
  packed?: PackedFile;
}

/** Where a signal is stored: its file, and its first sample's place in a frame. */
interface Slot extends Signal {
  data: DataFile;
  at: number;
}

export interface Samples {
  slots: Slot[];
  frames: number;
  frameRate: number;
}

function countFrames(header: Header, files: readonly DataFile[], warnings: Warning[]): number {
  const held = files.map(({ file, byteOffset, bits, frameSamples, format }) => {
    const bytes = Math.max(file.size - byteOffset, 0);
    return Math.floor((bits === 10 ? samplesIn(bytes, format) : (8 * bytes) / bits) / frameSamples);
  });
  if (held.length === 0) return header.frames;
  const fewest = held.reduce((a, b) => Math.min(a, b));
  const expected = header.frames || held.reduce((a, b) => Math.max(a, b));
  if (fewest >= expected) return expected;
  const { name } = files[held.indexOf(fewest)].file;
  const message = `${show(name)} has ${count(fewest)} whole frames, which were read; expected ${count(expected)}.`;
  warnings.push({ code: "SAMPLE_COUNT", message });
  return fewest;
}

export async function locateSamples(
  main: FileBytes,
  header: Header,
  context: OpenContext,
  warnings: Warning[],
): Promise<Samples> {
  const files = new Map<string, DataFile>();
  const hasOneFile = new Set(header.signals.map(({ fileName }) => fileName)).size === 1;
  const slots: Slot[] = [];
  for (const signal of header.signals) {
    const { fileName, format, byteOffset, label } = signal;
    const storage = FORMATS.get(format);
    if (!storage) {
      const known = [...FORMATS.keys()].join(", ");
      throw main.error(`${show(label)} is in format ${format}; those read are ${known}.`, "EXG_UNSUPPORTED");
    }
    let data = files.get(fileName);
    if (!data) {
      // With several files, the header's own name cannot say which is which.
      const file = await (hasOneFile
        ? findNamed(main, fileName, context, warnings)
        : context.companion(fileName));
      if (!file) throw missingData(main, fileName);
      file.release();
      data = { ...storage, file, format, byteOffset, frameSamples: 0 };
      files.set(fileName, data);
    }
    if (data.format !== format) {
      throw main.error(
        `${show(label)} is in format ${format}, unlike the other signals of ${show(fileName)}.`,
      );
    }
    slots.push({ ...signal, data, at: data.frameSamples });
    data.frameSamples += signal.samples;
  }
  return { slots, frames: countFrames(header, [...files.values()], warnings), frameRate: header.frameRate };
}

/** The rows that one pass over one file can fill. */
function passesOf(slots: readonly Slot[]): number[][] {
  const passes = new Map<string, number[]>();
  slots.forEach(({ fileName, skew }, row) => {
    const key = `${skew} ${fileName}`;
    if (!passes.get(key)?.push(row)) passes.set(key, [row]);
  });
  return [...passes.values()];
}

/** Fills `target` from column `start` on, where a frame has `frameColumns` columns. */
export async function readSignals(
  { slots, frames }: Samples,
  channels: readonly number[],
  frameColumns: number,
  start: number,
  target: DecodeTarget,
  call: CallOptions,
): Promise<void> {
  const wanted = channels.map((i) => slots[i]);
  let done = 0;
  for (const rows of passesOf(wanted)) {
    const { data, skew, format } = wanted[rows[0]];
    const layout = {
      ...data,
      // Differences can add up to any number, so none stands for an invalid sample.
      invalid: format === 8 ? 0.5 : -(2 ** (data.bits - 1)),
      frames,
      frameColumns,
      start: start + skew * frameColumns,
      signals: rows.map((row) => ({ row, at: wanted[row].at, samples: wanted[row].samples })),
    };
    const stage = stageOf(call, done / wanted.length, (done + rows.length) / wanted.length);
    if (data.encoding === "float64le") {
      data.packed ??= new PackedFile(
        data.file,
        slots.filter((slot) => slot.data === data),
      );
      await data.packed.decode(layout, target, stage);
      stage.onProgress?.(1);
    } else {
      await decodeSignals(data.file.data, layout, target, stage);
    }
    done += rows.length;
  }
}

/** Signals on the time axis of the fastest among them. */
export function selectSignals(samples: Samples, indices: readonly number[]): Selection {
  const { slots, frames, frameRate } = samples;
  const frameColumns = indices.reduce((most, i) => Math.max(most, slots[i].samples), 1);
  return {
    sfreq: frameRate * frameColumns,
    nTimes: frames * frameColumns,
    firstSamp: 0,
    fitsFloat32: indices.every((i) => slots[i].data.bits <= 24 && slots[i].format !== 8),
    isGapless: true,
    read: (channels, start, target, call) =>
      readSignals(samples, channels, frameColumns, start, target, call),
  };
}
