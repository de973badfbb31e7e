// FIF. The file is written again from the blocks and tags that are known to be harmless, so that whatever
// else it holds, free space and the old directory included, is left out.

import { isUtf8 } from "node:buffer";
import { checkLimit } from "../../model/limits";
import { findRawBlock } from "../fif/buffers";
import { BLOCK, KIND, ROLE_NEXT_FILE, ROLE_PREVIOUS_FILE, TAG_HEADER_BYTES, TYPE } from "../fif/constants";
import { type Part, readParts } from "../fif/parts";
import { readNumbers, readString, type Tag } from "../fif/tags";
import { type Block, findTag } from "../fif/tree";
import { block, doublesTag, ints, intTag, nameListTag, tag, tagHeader, textTag } from "../fif/write-tags";
import { type FileBytes, leafName } from "../shared/file-bytes";
import { cleanLabel, untilZero } from "./fields";
import {
  isKeptNumber,
  KEPT_BLOCKS,
  LABEL_TAGS,
  LIST_TAGS,
  NUMERIC_TYPES,
  REMOVED_BLOCKS,
  REMOVED_TAGS,
} from "./fif-tags";
import { copyRange, type Plan, readRange, type Task } from "./plan";
import type { Redactor } from "./redactor";

/** Version 1.4, no machine, and MNE-Python's "no date". */
const IDENTIFIER = [(1 << 16) | 4, 0, 0, 0, 2 ** 31 - 1];
const CH_NAME_OFFSET = 80;

/** Text is Latin-1 by the standard, and UTF-8 from some writers. */
function textOf(file: FileBytes, found: Tag): string {
  const text = readString(file, found).replace(/\0.*/s, "");
  const bytes = Buffer.from(text, "latin1");
  return bytes.toString("latin1") === text && isUtf8(bytes) ? bytes.toString() : text;
}

function listOf(text: string): string[] {
  return text.split(":").map((name) => name.replaceAll("{COLON}", ":"));
}

function isKept(found: Tag, within: number): boolean {
  if (found.type !== TYPE.STRING) return NUMERIC_TYPES.has(found.type & 0xffff) && isKeptNumber(found.kind);
  return LIST_TAGS.has(found.kind) || LABEL_TAGS.get(within)?.includes(found.kind) === true;
}

/** Notes all that will be left out, so that its words are known before any text is written. */
function survey(file: FileBytes, node: Block, task: Task, leftOutAs?: string): void {
  const { redactor } = task;
  const field =
    leftOutAs ??
    (KEPT_BLOCKS.has(node.kind) ? undefined : (REMOVED_BLOCKS.get(node.kind) ?? `block ${node.kind}`));
  const isMarks = node.kind === BLOCK.MNE_ANNOTATIONS;
  for (const found of node.tags) {
    const { kind, type, size } = found;
    if (type === TYPE.STRING)
      checkLimit("maxHeaderBytes", size, `${file.name}: the size of a text`, task.limits);
    const isRewritten =
      kind === KIND.MEAS_DATE || (isMarks && (kind === KIND.COMMENT || kind === KIND.MNE_EPOCHS_DROP_LOG));
    const isLayout = kind <= KIND.NOP && type !== TYPE.STRING && type !== TYPE.ID_STRUCT;
    if (size === 0 || isLayout || isRewritten || (!field && isKept(found, node.kind))) continue;
    if (type === TYPE.ID_STRUCT) {
      if (readNumbers(file, found).slice(1, 4).some(Boolean)) redactor.removed.add("file and block ids");
      continue;
    }
    const [name = field ?? `tag ${kind}`, words] = REMOVED_TAGS.get(kind) ?? [];
    if (type !== TYPE.STRING) redactor.removed.add(name);
    else {
      const text = textOf(file, found);
      redactor.remove(name, kind === KIND.REF_FILE_NAME ? leafName(text) : text, words);
    }
  }
  for (const child of node.children) survey(file, child, task, field);
}

function shifted([seconds, microseconds = 0]: readonly number[], redactor: Redactor): number[] {
  return [Math.round(redactor.shiftWithin(1000 * seconds, "FIF", 1902) / 1000), microseconds];
}

function annotationsBlock(file: FileBytes, node: Block, redactor: Redactor): Buffer[] {
  const [onsets, ends, date, comment, links] = [
    KIND.MNE_BASELINE_MIN,
    KIND.MNE_BASELINE_MAX,
    KIND.MEAS_DATE,
    KIND.COMMENT,
    KIND.MNE_EPOCHS_DROP_LOG,
  ].map((kind) => findTag(node, kind));
  if (!onsets || !ends || !comment) return [];
  const texts = listOf(textOf(file, comment));
  const columns = [onsets, ends].map((found) => readNumbers(file, found));
  let channels: unknown;
  try {
    channels = links ? JSON.parse(textOf(file, links)) : texts.map(() => []);
  } catch {
    // Refused below, like any other wrong content.
  }
  const isWhole = (list: unknown): list is unknown[] => Array.isArray(list) && list.length === texts.length;
  if (!isWhole(channels) || !channels.every(Array.isArray) || !columns.every(isWhole)) {
    if (redactor.rule === "drop") return [];
    throw file.error('the annotations are damaged. Pass annotations: "drop" to leave them out.');
  }
  const cleaned = texts.map((text) => redactor.annotation(text));
  const keep = <T>(values: readonly T[]): T[] =>
    values.filter((_, i) => cleaned[i] !== "" || texts[i] === "");
  if (keep(texts).length === 0) return [];
  const tags = [onsets, ends].map(({ kind, type }, c) => {
    const values = keep(columns[c]);
    if (type !== TYPE.FLOAT) return doublesTag(kind, values);
    return tag(kind, type, Buffer.from(Float32Array.from(values).buffer).swap32());
  });
  tags.push(nameListTag(KIND.COMMENT, keep(cleaned)));
  if (date) tags.push(doublesTag(KIND.MEAS_DATE, shifted(readNumbers(file, date), redactor)));
  if (links) {
    const names = keep(channels as unknown[][]).map((list) =>
      list.map((name) => redactor.label(String(name))),
    );
    tags.push(textTag(KIND.MNE_EPOCHS_DROP_LOG, JSON.stringify(names)));
  }
  return [block(BLOCK.MNE_ANNOTATIONS, tags)];
}

async function* tagPieces(file: FileBytes, found: Tag, task: Task): AsyncGenerator<Uint8Array> {
  const { redactor } = task;
  const { kind, type, size } = found;
  const from = found.position + TAG_HEADER_BYTES;
  if (type === TYPE.STRING) {
    const text = textOf(file, found);
    const names = LIST_TAGS.has(kind) ? listOf(text) : [text];
    const cleaned = names.map((name) => redactor.label(name));
    if (cleaned.some((name, i) => name !== names[i]))
      return yield LIST_TAGS.has(kind) ? nameListTag(kind, cleaned) : textTag(kind, cleaned[0]);
    // Unchanged text keeps its encoding, and loses what follows a zero.
    const bytes = await readRange(file, from, from + size, task);
    return yield tag(kind, type, untilZero(bytes));
  }
  yield tagHeader(kind, type, size);
  for await (const batch of copyRange(file, from, from + size, task)) {
    if (type === TYPE.CH_INFO_STRUCT) cleanLabel(batch.subarray(CH_NAME_OFFSET), redactor, 0);
    yield batch;
  }
}

async function* partPieces(
  part: Part,
  index: number,
  names: readonly string[],
  task: Task,
): AsyncGenerator<Uint8Array> {
  const { redactor } = task;
  const { file, tree } = part.fiff;
  const raw = findRawBlock(part.fiff);
  const reference = (role: number, other: number): Buffer[] => {
    if (names[other] === undefined) return [];
    const name = textTag(KIND.REF_FILE_NAME, names[other]);
    return [block(BLOCK.REF, [intTag(KIND.REF_ROLE, role), name, intTag(KIND.REF_FILE_NUM, other)])];
  };
  async function* contents(node: Block): AsyncGenerator<Uint8Array> {
    if (node.kind === BLOCK.MEAS) yield tag(KIND.BLOCK_ID, TYPE.ID_STRUCT, ints(...IDENTIFIER));
    // Old files have their date in an identifier only.
    if (node.kind === BLOCK.MEAS_INFO && part.info.measDate)
      yield intTag(KIND.MEAS_DATE, ...shifted(part.info.measDate, redactor));
    if (node === raw) yield* reference(ROLE_PREVIOUS_FILE, index - 1);
    for (const found of node.tags) if (isKept(found, node.kind)) yield* tagPieces(file, found, task);
    if (node === raw) yield* reference(ROLE_NEXT_FILE, index + 1);
    for (const child of node.children) {
      if (child.kind === BLOCK.MNE_ANNOTATIONS) yield* annotationsBlock(file, child, redactor);
      else if (KEPT_BLOCKS.has(child.kind)) {
        yield intTag(KIND.BLOCK_START, child.kind);
        yield* contents(child);
        yield intTag(KIND.BLOCK_END, child.kind);
      }
    }
  }
  yield tag(KIND.FILE_ID, TYPE.ID_STRUCT, ints(...IDENTIFIER));
  yield* [intTag(KIND.DIR_POINTER, -1), intTag(KIND.FREE_LIST, -1)];
  yield* contents(tree);
  yield tagHeader(KIND.NOP, TYPE.VOID, 0, -1);
}

export async function anonymizeFif(file: FileBytes, task: Task): Promise<Plan> {
  const parts = await readParts(file, task);
  const { measDate } = parts[0].info;
  if (measDate) shifted(measDate, task.redactor);
  for (const { fiff } of parts) survey(fiff.file, fiff.tree, task);
  const pathsFor = (path: string): string[] =>
    parts.map((_, i) => (i === 0 ? path : path.replace(/(\.fif)?$/i, (extension) => `-${i}${extension}`)));
  return {
    ...(parts.length > 1 && { pathsFor }),
    write: (names) => parts.map((part, i) => partPieces(part, i, names, task)),
  };
}
