// No field says whether a sample has 16 or 32 bits. Read rightly, a signal takes small steps; read wrongly, it leaps.

import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { Header } from "./header";

const PROBES = 8;
const PROBE_WORDS = 1024;
/** In bits for every four bytes. Noise of 32 bits costs up to about one less when it is read as 16. */
const CLEARLY_16 = 2;
const CLEARLY_32 = -0.25;
/** In bits a sample: steps that are 16 times as large. */
const CLEARLY_ROUGHER = 4;

const bitsOf = (step: number): number => Math.log2(1 + 2 * Math.abs(step));

/** The bits that the steps between samples save, for every four bytes, if they are read as 16-bit; NaN if all is flat. */
function savingOf16(file: FileBytes, { dataStart, electrodes, blockBytes }: Header, bytes: number): number {
  const lag = blockBytes > 4 ? 1 : electrodes.length;
  const starts = Math.floor(bytes / 4) - lag;
  const words = Math.min(PROBE_WORDS, starts);
  let [saving, moving] = [0, 0];
  for (let probe = 0; probe < PROBES && words > 0; probe++) {
    const first = Math.floor((probe * (starts - words)) / (PROBES - 1));
    const part = file.peek(dataStart + 4 * first, 4 * (words + lag));
    const view = new DataView(part.buffer, part.byteOffset, part.length);
    const narrow = (at: number): number =>
      bitsOf(view.getInt16(at + 2 * lag, true) - view.getInt16(at, true));
    for (let at = 0; at < 4 * words; at += 4) {
      const [as16, as32] = [
        narrow(at) + narrow(at + 2),
        bitsOf(view.getInt32(at + 4 * lag, true) - view.getInt32(at, true)),
      ];
      saving += as32 - as16;
      if (as16 + as32 > 0) moving++;
    }
  }
  return saving / moving;
}

/** The bytes in a sample, given `bytes` of them in all. */
export function findWidth(file: FileBytes, header: Header, bytes: number, warnings: Warning[]): 2 | 4 {
  const saving = savingOf16(file, header, bytes);
  if (saving > CLEARLY_16) return 2;
  if (saving < CLEARLY_32) return 4;
  const stated = bytes / (header.statedFrames * header.electrodes.length);
  if (stated === 2 || stated === 4) return stated;
  const width = Number.isNaN(saving) || bytes % (4 * header.electrodes.length) !== 0 ? 2 : 4;
  const message = `Neither the samples nor the header show whether a sample has 16 or 32 bits; ${8 * width} were assumed.`;
  warnings.push({ code: "SAMPLE_WIDTH_ASSUMED", message });
  return width;
}

/** Whether what follows the stated samples is no signal: a cut file may keep old bytes before its event table. */
export function endsAsStated(file: FileBytes, header: Header, bytes: number, width: 2 | 4): boolean {
  const { dataStart, statedFrames, electrodes, blockBytes } = header;
  const frameBytes = width * electrodes.length;
  const end = statedFrames * frameBytes;
  if (end === 0 || end + frameBytes > bytes) return false;
  // The samples cannot reach up to a table that starts within a frame.
  if (bytes % frameBytes !== 0 && dataStart + bytes < file.size) return true;
  const lag = blockBytes > 4 ? width : frameBytes;
  const roughness = (from: number, to: number): number => {
    const part = file.peek(dataStart + from, to - from);
    let sum = 0;
    for (let at = lag; at + width <= part.length; at += width)
      sum += bitsOf(part.readIntLE(at, width) - part.readIntLE(at - lag, width));
    return (sum * width) / (part.length - lag);
  };
  const span = lag + width * PROBE_WORDS;
  const jump = roughness(end, Math.min(end + span, bytes)) - roughness(Math.max(end - span, 0), end);
  return jump > CLEARLY_ROUGHER;
}
