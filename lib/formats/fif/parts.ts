import { count, show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import { type FileBytes, leafName } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { findRawBlock, type RawBuffers, readBuffers } from "./buffers";
import { BLOCK, KIND, ROLE_NEXT_FILE } from "./constants";
import { type MeasInfo, readMeasInfo } from "./info";
import { readInt, readString } from "./tags";
import { checkMetadataSize, type Fiff, findBlocks, findTag, parseFiff } from "./tree";

/** One file of a recording, which may be split over several. */
export interface Part extends RawBuffers {
  fiff: Fiff;
  info: MeasInfo;
  /** Where its first sample lies in the whole recording. */
  start: number;
}

async function readPart(file: FileBytes, context: OpenContext): Promise<Part> {
  const fiff = await parseFiff(file, context);
  // First, so that a file of another kind is called what it is.
  findRawBlock(fiff);
  const info = readMeasInfo(fiff, context.limits);
  await yieldToEventLoop(context.signal);
  const buffers = readBuffers(fiff, info.channels.length);
  await yieldToEventLoop(context.signal);
  return { fiff, info, start: 0, ...buffers };
}

function nextPartName({ file, tree }: Fiff, context: OpenContext): string | undefined {
  for (const block of findBlocks(tree, BLOCK.REF)) {
    const role = findTag(block, KIND.REF_ROLE);
    if (role && readInt(file, role) !== ROLE_NEXT_FILE) continue;
    checkMetadataSize(file, [block], context);
    const name = findTag(block, KIND.REF_FILE_NAME);
    if (name) return leafName(readString(file, name));
    // Older files give only a number: run.fif, run-1.fif, run-2.fif.
    const number = findTag(block, KIND.REF_FILE_NUM);
    if (!number) continue;
    const next = readInt(file, number);
    const numbered = next > 1 ? file.name.replace(/-\d+(?=\.fif(\.gz)?$)/i, "") : file.name;
    return numbered.replace(/(\.fif(\.gz)?)?$/i, (extension) => `-${next}${extension || ".fif"}`);
  }
  return undefined;
}

function isSameSetup(a: MeasInfo, b: MeasInfo): boolean {
  if (a.sfreq !== b.sfreq || a.channels.length !== b.channels.length) return false;
  return a.channels.every(({ name, cal, range }, i) => {
    const other = b.channels[i];
    return name === other.name && cal * range === other.cal * other.range;
  });
}

/** The file and those that continue it, placed on one time axis. */
export async function readParts(file: FileBytes, context: OpenContext): Promise<Part[]> {
  const first = await readPart(file, context);
  const parts = [first];
  const seen = new Set<string>();
  for (let last = first; ; last = parts[parts.length - 1]) {
    const name = nextPartName(last.fiff, context);
    if (name === undefined) return parts;
    if (seen.has(name)) throw file.error(`the parts of this split recording form a loop at ${show(name)}.`);
    seen.add(name);
    const next = await context.companion(name);
    if (!next) {
      throw last.fiff.file.error(
        `the recording continues in ${show(name)}, which is missing. Put it in the same folder or pass it in files.`,
        "EXG_IO",
      );
    }
    const part = await readPart(next, context);
    if (!isSameSetup(first.info, part.info)) {
      throw next.error(`this is not a part of ${file.name}: its rate, channels or calibration differ.`);
    }
    const end = last.start + last.nTimes;
    part.start = part.firstSamp === null ? end : part.firstSamp - (first.firstSamp ?? 0);
    if (part.start < end) {
      throw next.error(
        `this is not the next part of ${file.name}: it starts at sample ${count(part.start)}; expected ${count(end)}.`,
      );
    }
    parts.push(part);
  }
}
