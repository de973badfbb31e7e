// MFF's signal files: blocks of float32, channel after channel. A block has its own header or repeats the last.

import { range } from "../../model/channels";
import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";

const FIXED_BYTES = 16;
/** What the note of one block is taken to cost in memory. */
const BLOCK_NOTE_BYTES = 32;

export interface Block {
  byteOffset: number;
  samples: number;
}

export interface SignalFile {
  file: FileBytes;
  nChan: number;
  sfreq: number;
  blocks: Block[];
}

export function isSignalFile(head: Buffer): boolean {
  if (head.length < FIXED_BYTES + 4) return false;
  const [flag, headerBytes, dataBytes, nChan, first] = range(5).map((i) => head.readInt32LE(4 * i));
  const rest = headerBytes - FIXED_BYTES - 8 * nChan;
  return flag === 1 && nChan > 0 && dataBytes >= 0 && first === 0 && rest >= 0 && rest < 4096;
}

interface Header {
  bytes: number;
  nChan: number;
  sfreq: number;
  samples: number;
}

/** Undefined if the file ends within it. */
function readHeader(file: FileBytes, position: number, { limits }: OpenContext): Header | undefined {
  if (position + FIXED_BYTES > file.size) return undefined;
  const fixed = file.peek(position, FIXED_BYTES);
  const [flag, bytes, dataBytes, nChan] = range(4).map((i) => fixed.readUInt32LE(4 * i));
  if (flag !== 1 || nChan === 0 || bytes < FIXED_BYTES + 8 * nChan) {
    throw file.error(`expected the header of a block of samples at byte ${count(position)}; it is damaged.`);
  }
  checkLimit("maxChannels", nChan, `${file.name}: the channel count`, limits);
  if (position + bytes > file.size) return undefined;
  const at = file.seek(position + FIXED_BYTES, 8 * nChan);
  const { view } = file;
  // The low byte is the bits of a sample, and the other three are the rate.
  const kind = view.getUint32(at + 4 * nChan, true);
  const samples = dataBytes / (4 * nChan);
  let isUniform = kind % 256 === 32 && Number.isInteger(samples);
  // Where Net Station drops the last sample of the physiology, it leaves the offsets of the longer block.
  const spacing = nChan > 1 && view.getUint32(at + 4, true) === 4 * (samples + 1) ? samples + 1 : samples;
  for (let c = 0; isUniform && c < nChan; c++) {
    const isInPlace = view.getUint32(at + 4 * c, true) === 4 * c * spacing;
    isUniform = isInPlace && view.getUint32(at + 4 * (nChan + c), true) === kind;
  }
  if (isUniform) return { bytes, nChan, sfreq: kind >>> 8, samples };
  const message = `the channels of the block at byte ${count(position)} differ in rate or length, or are not of 32 bits; such blocks are not read.`;
  throw file.error(message, "EXG_UNSUPPORTED");
}

export async function readBlocks(
  file: FileBytes,
  context: OpenContext,
  warnings: Warning[],
): Promise<SignalFile> {
  const first = readHeader(file, 0, context);
  if (!first) throw file.error("the file is truncated within its first header.");
  const { nChan, sfreq } = first;
  if (sfreq === 0) throw file.error("the sampling rate is 0 Hz; expected a positive one.");
  const blocks: Block[] = [];
  let { samples } = first;
  let position = 0;
  while (position + 4 <= file.size) {
    const isRepeat = file.peek(position, 4).readUInt32LE(0) === 0;
    const header: Header | undefined = isRepeat
      ? { bytes: 4, nChan, sfreq, samples }
      : readHeader(file, position, context);
    if (!header) break;
    if (header.nChan !== nChan || header.sfreq !== sfreq) {
      const found = `${count(header.nChan)} channels at ${header.sfreq} Hz`;
      throw file.error(`block ${blocks.length + 1} has ${found}; expected ${count(nChan)} at ${sfreq} Hz.`);
    }
    samples = header.samples;
    const end = position + header.bytes + 4 * nChan * samples;
    if (end > file.size) break;
    blocks.push({ byteOffset: position + header.bytes, samples });
    position = end;
    if (blocks.length % 128 > 0) continue;
    const what = `${file.name}: the size of the list of blocks`;
    checkLimit("maxHeaderBytes", blocks.length * BLOCK_NOTE_BYTES, what, context.limits);
    await yieldToEventLoop(context.signal);
  }
  if (!blocks.some((block) => block.samples > 0)) {
    throw file.error("the file is truncated: it has no whole block of samples.");
  }
  if (position < file.size) {
    const message = `${file.name} ends within a block; its last ${count(file.size - position)} bytes were left out.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  }
  return { file, nChan, sfreq, blocks };
}
