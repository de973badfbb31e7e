// Writes raw FIF files, in the order of tags that MNE-Python reads.

import { basename, extname } from "node:path";
import { ExgError } from "../../model/errors";
import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Positioned } from "../shared/atomic";
import { notOneFile, type Target, writeAnywhere } from "../shared/output";
import type { RawDescription, RawSource, RawWriter } from "../shared/raw-writer";
import { voltsPer } from "../shared/units";
import { notStored, writeFrames } from "../shared/write-frames";
import { BLOCK, KIND, ROLE_NEXT_FILE, ROLE_PREVIOUS_FILE, TAG_HEADER_BYTES, TYPE } from "./constants";
import { annotationsBlock, calibrationsOf, infoBlock, lossesOf } from "./write-info";
import { block, ints, intTag, tag, tagHeader, textTag } from "./write-tags";

/** Positions in a file are signed 32-bit numbers. A sixteenth of that is left for what is not samples. */
const MOST_BYTES = 2 ** 31 - 1;
const PART_BYTES = 2 ** 31 - 2 ** 27;
const BUFFER_BYTES = 2 ** 20;
/** Version 1.4, no machine, and MNE-Python's "no date". */
const IDENTIFIER = [0x10004, 0, 0, 0, 2 ** 31 - 1];

interface Layout {
  paths: string[];
  frameBytes: number;
  /** The frames in each buffer and each file but the last. */
  bufferFrames: number;
  partFrames: number;
}

function layoutOf(
  path: string,
  { chNames, nTimes }: RawDescription,
  width: number,
  partBytes: number,
): Layout {
  const frameBytes = width * chNames.length;
  const bufferFrames = Math.max(Math.floor(Math.min(BUFFER_BYTES, partBytes) / frameBytes), 1);
  const partFrames = bufferFrames * Math.max(Math.floor(partBytes / (bufferFrames * frameBytes)), 1);
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  const paths = Array.from({ length: Math.ceil(nTimes / partFrames) }, (_, i) =>
    i === 0 ? path : `${stem}-${i}${extension}`,
  );
  return { paths, frameBytes, bufferFrames, partFrames };
}

function link(role: number, paths: readonly string[], part: number): Buffer[] {
  if (part < 0 || part >= paths.length) return [];
  const name = textTag(KIND.REF_FILE_NAME, basename(paths[part]));
  return [block(BLOCK.REF, [intTag(KIND.REF_ROLE, role), name, intTag(KIND.REF_FILE_NUM, part)])];
}

/** Writes all of a part but its buffers, and gives the place of the first. */
async function frame(
  file: Positioned,
  part: number,
  layout: Layout,
  description: RawDescription,
  about: Buffer[],
): Promise<number> {
  const { paths, frameBytes, bufferFrames, partFrames } = layout;
  const head = Buffer.concat([
    tag(KIND.FILE_ID, TYPE.ID_STRUCT, ints(...IDENTIFIER)),
    intTag(KIND.DIR_POINTER, -1),
    intTag(KIND.FREE_LIST, -1),
    intTag(KIND.BLOCK_START, BLOCK.MEAS),
    tag(KIND.BLOCK_ID, TYPE.ID_STRUCT, ints(...IDENTIFIER)),
    ...about,
    intTag(KIND.BLOCK_START, BLOCK.RAW_DATA),
    intTag(KIND.FIRST_SAMPLE, description.firstSamp + part * partFrames),
    ...link(ROLE_PREVIOUS_FILE, paths, part - 1),
  ]);
  const tail = Buffer.concat([
    ...link(ROLE_NEXT_FILE, paths, part + 1),
    intTag(KIND.BLOCK_END, BLOCK.RAW_DATA),
    intTag(KIND.BLOCK_END, BLOCK.MEAS),
    tagHeader(KIND.NOP, TYPE.VOID, 0, -1),
  ]);
  const frames = Math.min(partFrames, description.nTimes - part * partFrames);
  const end = head.length + frames * frameBytes + Math.ceil(frames / bufferFrames) * TAG_HEADER_BYTES;
  if (end + tail.length > MOST_BYTES) {
    const message = `writeRaw: the annotations and channels take ${count(head.length)} bytes, too many for a FIF file.`;
    throw new ExgError("EXG_UNSUPPORTED", `${message} Remove some annotations.`);
  }
  await file.write(head, 0);
  await file.write(tail, end);
  return head.length;
}

async function write(target: Target, source: RawSource, width: 4 | 8, partBytes: number): Promise<Warning[]> {
  const isPath = typeof target === "string";
  const layout = layoutOf(isPath ? target : "", source.description, width, partBytes);
  const { paths, frameBytes, bufferFrames, partFrames } = layout;
  if (!isPath && paths.length > 1)
    throw notOneFile("writeRaw", `FIF needs ${paths.length} for this recording`, "choose EDF or BDF");
  const { nTimes, firstSamp } = source.description;
  const warnings = lossesOf(source.description);
  const description = { ...source.description };
  if (Math.abs(firstSamp) + nTimes > MOST_BYTES) {
    if (nTimes > MOST_BYTES) {
      const message = `writeRaw: FIF counts up to ${count(MOST_BYTES)} samples; got ${count(nTimes)}. Crop the recording.`;
      throw new ExgError("EXG_UNSUPPORTED", message);
    }
    // A device's own counter may be this large. The date takes its place.
    const { measDate, sfreq } = description;
    description.measDate = measDate && new Date(measDate.getTime() + (1000 * firstSamp) / sfreq);
    description.firstSamp = 0;
    warnings.push(
      notStored(`The first sample's number, ${count(firstSamp)}, is too large for FIF, and became 0.`),
    );
  }
  const type = width === 4 ? TYPE.FLOAT : TYPE.DOUBLE;
  // Every part has the annotations, as in MNE-Python, whose reader takes them from the first.
  const about = [infoBlock(description, type), await annotationsBlock(description, source.call.signal)];
  const scale = Float64Array.from(
    calibrationsOf(description),
    (calibration, c) => (voltsPer(description.chUnits[c]) ?? 1) / calibration,
  );
  const produce = async (files: Positioned[]): Promise<void> => {
    const origins: number[] = [];
    for (const [part, file] of files.entries())
      origins.push(await frame(file, part, layout, description, about));
    await writeFrames(source, { width, bigEndian: true, scale }, async (bytes, start) => {
      for (let done = 0; done < bytes.length; ) {
        const sample = start + done / frameBytes;
        const [part, inPart, inBuffer] = [
          Math.floor(sample / partFrames),
          sample % partFrames,
          sample % bufferFrames,
        ];
        const at =
          origins[part] + inPart * frameBytes + (Math.floor(inPart / bufferFrames) + 1) * TAG_HEADER_BYTES;
        const rest = Math.min(bufferFrames - inBuffer, nTimes - sample) * frameBytes;
        if (inBuffer === 0)
          await files[part].write(tagHeader(KIND.DATA_BUFFER, type, rest), at - TAG_HEADER_BYTES);
        await files[part].write(bytes.subarray(done, done + rest), at);
        done += rest;
      }
    });
  };
  await writeAnywhere(target, produce, source.call.signal, () => paths);
  return warnings;
}

/** The writer of floats of `width` bytes, with at most `partBytes` of them in a file. */
export function fifWriterOf(width: 4 | 8, partBytes: number = PART_BYTES): RawWriter {
  return {
    name: "fif",
    extension: ".fif",
    passes: 1,
    wider: width === 4 ? fifWriterOf(8, partBytes) : undefined,
    filesOf: (path, description) => layoutOf(path, description, width, partBytes).paths,
    write: (target, source) => write(target, source, width, partBytes),
  };
}

export const fifWriter: RawWriter = fifWriterOf(4);
