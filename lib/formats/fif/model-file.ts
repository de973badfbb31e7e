// What the readers of forward solutions, covariances and events share.

import * as z from "zod/mini";
import { type Limits, limitsSchema, resolveLimits } from "../../model/limits";
import { type CallOptions, callShape, parseOptions, tied } from "../../model/options";
import { yieldToEventLoop } from "../../model/turns";
import type { FileBytes, FileInput } from "../shared/file-bytes";
import { gunzip, isGzip } from "../shared/gzip";
import { receiveFile } from "../shared/receive";
import { BLOCK, KIND } from "./constants";
import { contentsOf } from "./contents";
import type { ScanContext } from "./directory";
import { readInt, readNameList, type Tag } from "./tags";
import { type Block, checkMetadataSize, type Fiff, findBlocks, findTag, parseFiff } from "./tree";

export const readModelShape = { limits: z.optional(limitsSchema), ...callShape };

export interface ReadModelOptions extends CallOptions {
  /** Limits on what the file may claim, for this call. Default: those of `configure`. */
  limits?: Partial<Limits>;
}

const schema = tied<ReadModelOptions>()(z.strictObject(readModelShape));

export interface ModelFile extends Fiff, ScanContext {
  threads?: number;
}

/** Opens a file, expanded if it is gzipped, for as long as `read` takes. */
export async function withFile<T>(
  caller: string,
  input: FileInput,
  { signal, threads, onProgress, limits }: z.output<typeof schema>,
  read: (file: FileBytes, context: ScanContext & { threads?: number }) => Promise<T>,
): Promise<T> {
  const context = { limits: resolveLimits(limits), signal, threads };
  const file = await receiveFile(caller, input, context);
  try {
    await yieldToEventLoop(signal);
    const result = await read(isGzip(file) ? await gunzip(file, context.limits, signal) : file, context);
    onProgress?.(1);
    return result;
  } finally {
    file.discard();
  }
}

export async function withModelFile<T>(
  caller: string,
  input: FileInput,
  options: ReadModelOptions | undefined,
  read: (model: ModelFile) => Promise<T>,
): Promise<T> {
  return withFile(caller, input, parseOptions(caller, schema, options), async (file, context) =>
    read({ ...(await parseFiff(file, context)), ...context }),
  );
}

/** The blocks of a kind. Without any, the error says what the file is. */
export function contentBlocks({ file, tree }: Fiff, kind: number, expected: string): Block[] {
  const blocks = findBlocks(tree, kind);
  if (blocks.length > 0) return blocks;

  throw file.error(`this FIF file holds ${contentsOf(tree) ?? "something else"}, not ${expected}.`);
}

export function damaged({ file }: Fiff, problem: string): Error {
  return file.error(`the file is damaged: ${problem}.`);
}

export function needTag(model: Fiff, block: Block | undefined, kind: number, what: string): Tag {
  const tag = findTag(block, kind);
  if (!tag) throw damaged(model, `it lacks ${what}`);
  return tag;
}

export function needInt(model: Fiff, block: Block, kind: number, what: string): number {
  return readInt(model.file, needTag(model, block, kind, what));
}

export function namesOf(model: ModelFile, tag: Tag | undefined): string[] {
  if (!tag) return [];
  checkMetadataSize(model.file, [{ kind: 0, tags: [tag], children: [] }], model);
  return readNameList(model.file, tag);
}

export function badsOf(model: ModelFile, block: Block): string[] {
  return namesOf(model, findTag(findBlocks(block, BLOCK.MNE_BAD_CHANNELS).at(-1), KIND.MNE_CH_NAME_LIST));
}
