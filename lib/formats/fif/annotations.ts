import { roundHalfEven } from "../../model/numbers";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation } from "../../model/types";
import { ANNOTATIONS_A_TURN, checkAnnotationCount, mapInTurns } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import { BLOCK, KIND, TYPE } from "./constants";
import type { ScanContext } from "./directory";
import type { MeasInfo } from "./info";
import { readNumbers, readString, type Tag } from "./tags";
import { checkMetadataSize, type Fiff, findBlocks, findTag } from "./tree";

/** As `readNameList`, in slices. */
async function readDescriptions(file: FileBytes, tag: Tag, context: ScanContext): Promise<string[]> {
  await yieldToEventLoop(context.signal);
  const text = readString(file, tag);
  // How `writeRaw` stores one empty text.
  if (text === "\0") return [""];
  const descriptions: string[] = [];
  for (let from = 0; text !== "" && from <= text.length; ) {
    const colon = text.indexOf(":", from);
    const to = colon < 0 ? text.length : colon;
    if (descriptions.push(text.slice(from, to).replaceAll("{COLON}", ":")) % ANNOTATIONS_A_TURN === 0) {
      checkAnnotationCount(file.name, descriptions.length, context.limits);
      await yieldToEventLoop(context.signal);
    }
    from = to + 1;
  }
  return descriptions;
}

/** Each annotation's channels. MNE-Python stores them as JSON, under the tag of an epochs file's drop log. */
function readChannelLists(file: FileBytes, tag: Tag, count: number): string[][] {
  const text = readString(file, tag);
  let lists: unknown;
  try {
    lists = JSON.parse(text);
  } catch {
    // Refused below, like any other wrong content.
  }
  const isNames = (list: unknown): boolean =>
    Array.isArray(list) && list.every((name) => typeof name === "string");
  if (Array.isArray(lists) && lists.length === count && lists.every(isNames)) return lists;
  throw file.error(
    `the annotations are damaged: expected a list of channels for each of the ${count}. ` +
      "Pass annotations: false to read the samples without them.",
  );
}

/** The stored annotations, in seconds from the first sample, whose number is `firstSamp`. */
export async function readAnnotations(
  fiff: Fiff,
  info: MeasInfo,
  firstSamp: number,
  context: ScanContext,
): Promise<Annotation[]> {
  const { file } = fiff;
  const [block] = findBlocks(fiff.tree, BLOCK.MNE_ANNOTATIONS);
  if (!block) return [];
  checkMetadataSize(file, [block], context);
  const numbers = (kind: number): number[] => {
    const tag = findTag(block, kind);
    if (!tag) return [];
    checkAnnotationCount(file.name, tag.size / (tag.type === TYPE.DOUBLE ? 8 : 4), context.limits);
    return readNumbers(file, tag);
  };
  const onsets = numbers(KIND.MNE_BASELINE_MIN);
  await yieldToEventLoop(context.signal);
  const ends = numbers(KIND.MNE_BASELINE_MAX);
  const comment = findTag(block, KIND.COMMENT);
  const descriptions = comment ? await readDescriptions(file, comment, context) : [];
  // One empty description is an empty string, which MNE-Python doesn't write at all.
  if (onsets.length === 1 && descriptions.length === 0) descriptions.push("");
  if (ends.length !== onsets.length || descriptions.length !== onsets.length) {
    throw file.error(
      `the annotations are damaged: ${onsets.length} onsets, ${ends.length} ends and ${descriptions.length} ` +
        "descriptions. Pass annotations: false to read the samples without them.",
    );
  }
  // Onsets count from the acquisition's start, or from their own date. With a date only on the
  // measurement, MNE-Python takes them from the first sample.
  const lead = firstSamp / info.sfreq;
  // It keeps whole microseconds, which takes float32's noise off an onset such as 0.39. Doubles have far less.
  const isDouble = findTag(block, KIND.MNE_BASELINE_MAX)?.type === TYPE.DOUBLE;
  const ticks = isDouble ? 1e9 : 1e6;
  const rounded = (seconds: number): number => roundHalfEven(seconds * ticks) / ticks;
  const lengthOf = isDouble ? rounded : Math.fround;
  let place = (onset: number): number => rounded(onset - lead);
  if (info.measDate) {
    const [seconds, microseconds = 0] = numbers(KIND.MEAS_DATE);
    const shift =
      seconds === undefined ? 0 : seconds - info.measDate[0] + (microseconds - info.measDate[1]) / 1e6 - lead;
    place = (onset: number): number => rounded(onset) + shift;
  }
  const channelsTag = findTag(block, KIND.MNE_EPOCHS_DROP_LOG);
  const channels = channelsTag ? readChannelLists(file, channelsTag, onsets.length) : [];
  const annotationAt = (onset: number, i: number): Annotation => ({
    onset: place(onset),
    duration: Math.max(lengthOf(ends[i] - onset) || 0, 0),
    description: descriptions[i],
    ...(channels[i]?.length > 0 && { chNames: channels[i] }),
  });
  return mapInTurns(onsets, annotationAt, context.signal);
}
