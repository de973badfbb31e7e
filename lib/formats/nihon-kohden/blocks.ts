// An .EEG file lists control blocks, and each of those lists waveform blocks: one for each stretch of recording.
// The offsets are those that MNE-Python and EDFbrowser's converter use.

import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import { utcDate } from "../shared/header-text";
import { hasSignature } from "./format";

const BLOCK_HEADER_BYTES = 0x27;
const CHANNEL_BYTES = 10;
export const LIST_COUNT_AT = 0x91;
export const LIST_ENTRY_BYTES = 20;

export interface Block {
  byteOffset: number;
  frames: number;
  /** Its first sample on the recording's time axis. */
  column: number;
}

export interface Waveforms {
  /** The electrode code of each channel. A frame has one more word, of marks. */
  codes: number[];
  sfreq: number;
  start: Date | null;
  blocks: Block[];
}

/** The addresses in a list that starts with its length. */
export function readAddresses(file: FileBytes, at: number): number[] {
  const length = file.peek(at, 1)[0];
  return Array.from({ length }, (_, i) => file.peek(at + 1 + LIST_ENTRY_BYTES * i, 4).readUInt32LE(0));
}

/** Six bytes of two decimal digits each, from the year to the second. */
function clockOf(bytes: Buffer): Date | null {
  const [year, ...rest] = Array.from(bytes, (byte) => Number(byte.toString(16)));
  return utcDate([year + (year < 80 ? 2000 : 1900), ...rest], 0);
}

function checkDevice(file: FileBytes): void {
  const head = file.peek(0, Math.min(file.size, 16));
  const device = head.toString("latin1");
  if (!hasSignature(head)) {
    throw file.error(`it starts with ${show(device)}; expected a Nihon Kohden device, such as "EEG-1100C".`);
  }
  if (device.startsWith("EEG-1200")) {
    const message = `Nihon Kohden's ${device.slice(0, 9)} layout is not read. Export the recording as EDF.`;
    throw file.error(message, "EXG_UNSUPPORTED");
  }
  if (/\.(pnt|log)$/i.test(file.name))
    throw file.error("it holds no samples. Open the recording's .EEG file.");
}

export async function readWaveforms(
  file: FileBytes,
  warnings: Warning[],
  signal?: AbortSignal,
): Promise<Waveforms> {
  checkDevice(file);
  const addresses = readAddresses(file, LIST_COUNT_AT).flatMap((at) => readAddresses(file, at + 17));
  let found: Waveforms | undefined;
  let [end, endByte] = [0, 0];
  for (const [index, at] of addresses.entries()) {
    if (index % 256 === 255) await yieldToEventLoop(signal);
    if (found && at + BLOCK_HEADER_BYTES + CHANNEL_BYTES * found.codes.length > file.size) {
      const message = `The file ends before block ${count(index + 1)} of ${count(addresses.length)}; those before it were read.`;
      warnings.push({ code: "SAMPLE_COUNT", message });
      break;
    }
    const head = Buffer.from(file.peek(at, BLOCK_HEADER_BYTES));
    const [sfreq, channels] = [head.readUInt16LE(0x1a) & 0x3fff, head[0x26]];
    if (head[0] !== 1 || sfreq === 0 || channels === 0 || at < endByte) {
      throw file.error(`expected a waveform block, with a rate and channels, at byte ${count(at)}.`);
    }
    const table = file.peek(at + BLOCK_HEADER_BYTES, CHANNEL_BYTES * channels);
    const codes = Array.from({ length: channels }, (_, c) => table[CHANNEL_BYTES * c]);
    const clock = clockOf(head.subarray(0x14, 0x1a));
    found ??= { codes, sfreq, start: clock, blocks: [] };
    if (sfreq !== found.sfreq || codes.join() !== found.codes.join()) {
      const message = `block ${count(index + 1)} has other channels or another rate than the first. Export each as EDF.`;
      throw file.error(message, "EXG_UNSUPPORTED");
    }
    const byteOffset = at + BLOCK_HEADER_BYTES + table.length;
    const frameBytes = 2 * (channels + 1);
    const stated = Math.floor((head.readUInt32LE(0x1c) * sfreq) / 10);
    const room =
      (addresses[index + 1] > at ? Math.min(addresses[index + 1], file.size) : file.size) - byteOffset;
    const frames = Math.min(stated, Math.floor(Math.max(room, 0) / frameBytes));
    if (frames < stated) {
      const message = `Block ${count(index + 1)} has ${count(frames)} whole samples, which were read; expected ${count(stated)}.`;
      warnings.push({ code: "SAMPLE_COUNT", message });
    }
    // The clock counts whole seconds, so a shorter pause has no known length.
    const byClock = clock && found.start ? ((clock.getTime() - found.start.getTime()) / 1000) * sfreq : end;
    const column = byClock - end >= sfreq ? byClock : end;
    found.blocks.push({ byteOffset, frames, column });
    [end, endByte] = [column + frames, byteOffset + frames * frameBytes];
  }
  if (!found) throw file.error("it lists no waveform block; expected at least one.");
  return found;
}
