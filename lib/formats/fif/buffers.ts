import { count } from "../../model/text";
import type { Encoding } from "../../native/decode";
import { BLOCK, KIND, TAG_HEADER_BYTES, TYPE } from "./constants";
import { contentsOf } from "./contents";
import { damagedTag, readInt } from "./tags";
import { type Block, type Fiff, findBlocks } from "./tree";

/** A stretch of interleaved samples. A skip shows as a distance between one buffer's end and the next's start. */
export interface BufferRecord {
  /** Counted from the file's first stored sample. */
  start: number;
  samples: number;
  byteOffset: number;
  /** The bytes of one sample of every channel. */
  frameBytes: number;
  encoding: Encoding;
}

export interface RawBuffers {
  /** The acquisition's number for the first stored sample, after any leading skip; null if the file gives none. */
  firstSamp: number | null;
  nTimes: number;
  buffers: BufferRecord[];
}

const SAMPLE_TYPES = new Map<number, { encoding: Encoding; bytes: number }>([
  [TYPE.SHORT, { encoding: "int16be", bytes: 2 }],
  [TYPE.DAU_PACK16, { encoding: "int16be", bytes: 2 }],
  [TYPE.INT, { encoding: "int32be", bytes: 4 }],
  [TYPE.FLOAT, { encoding: "float32be", bytes: 4 }],
  [TYPE.DOUBLE, { encoding: "float64be", bytes: 8 }],
]);

/** The block with the samples. Without one, the error says what the file is. */
export function findRawBlock({ file, tree }: Fiff): Block {
  for (const kind of [BLOCK.RAW_DATA, BLOCK.CONTINUOUS_DATA, BLOCK.IAS_RAW_DATA]) {
    const [block] = findBlocks(tree, kind);
    if (block) return block;
  }
  const other = contentsOf(tree);
  if (!other) throw file.error("this FIF file has no raw data block; it may be truncated.");
  throw file.error(`this FIF file holds ${other}, not a continuous recording. Open the raw file instead.`);
}

/** Where each buffer of a raw file lies, in the file and in time. */
export function readBuffers(fiff: Fiff, nChan: number): RawBuffers {
  const { file } = fiff;
  const buffers: BufferRecord[] = [];
  let firstSamp: number | null = null;
  let nTimes = 0;
  let skippedBuffers = 0;
  let skippedSamples = 0;
  for (const tag of findRawBlock(fiff).tags) {
    if (tag.kind === KIND.FIRST_SAMPLE && buffers.length === 0) {
      firstSamp = readInt(file, tag);
    } else if (tag.kind === KIND.DATA_SKIP || tag.kind === KIND.DATA_SKIP_SAMP) {
      const length = readInt(file, tag);
      if (length < 0) throw damagedTag(file, tag, `is a skip of ${length}; expected 0 or more`);
      if (tag.kind === KIND.DATA_SKIP) skippedBuffers += length;
      else skippedSamples += length;
    } else if (tag.kind === KIND.DATA_BUFFER) {
      if (tag.type === TYPE.COMPLEX_FLOAT || tag.type === TYPE.COMPLEX_DOUBLE) {
        throw file.error("the samples are complex numbers; only real ones can be read.", "EXG_UNSUPPORTED");
      }
      const type = SAMPLE_TYPES.get(tag.type);
      if (!type) throw damagedTag(file, tag, `is a buffer of type ${tag.type}; expected integers or floats`);
      const frameBytes = type.bytes * nChan;
      const samples = tag.size / frameBytes;
      if (!Number.isInteger(samples)) {
        throw damagedTag(
          file,
          tag,
          `is a buffer of ${count(tag.size)} bytes, which ${nChan} channels don't fill evenly`,
        );
      }
      if (samples === 0) continue;
      // A skip counts in buffers as long as the one that follows it. A leading one only delays the start.
      const skipped = skippedBuffers * samples + skippedSamples;
      if (buffers.length > 0) nTimes += skipped;
      else if (skipped > 0) firstSamp = (firstSamp ?? 0) + skipped;
      skippedBuffers = skippedSamples = 0;
      const byteOffset = tag.position + TAG_HEADER_BYTES;
      buffers.push({ start: nTimes, samples, byteOffset, frameBytes, encoding: type.encoding });
      nTimes += samples;
    }
  }
  if (buffers.length === 0) throw file.error("the raw data block has no samples.");
  return { firstSamp, nTimes, buffers };
}
