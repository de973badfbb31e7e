import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { FileBytes } from "../shared/file-bytes";
import { BLOCK, KIND } from "./constants";
import { type Directory, readDirectory, type ScanContext, TAGS_PER_SLICE } from "./directory";
import { damagedTag, readInt, type Tag } from "./tags";

/** A block, with its own tags and the blocks inside it. */
export interface Block {
  kind: number;
  tags: Tag[];
  children: Block[];
}

/** A FIF file's structure. The tag readers take `file`. */
export interface Fiff {
  file: FileBytes;
  directory: Directory;
  tree: Block;
}

/** The blocks of a kind at any depth, in the order of the file. */
export function findBlocks(block: Block, kind: number): Block[] {
  return collectBlocks(block, kind, []);
}

function collectBlocks(block: Block, kind: number, found: Block[]): Block[] {
  if (block.kind === kind) found.push(block);
  for (let i = 0; i < block.children.length; i++) collectBlocks(block.children[i], kind, found);
  return found;
}

export function findTag(block: Block | undefined, kind: number): Tag | undefined {
  return block?.tags.find((tag) => tag.kind === kind);
}

export async function parseFiff(file: FileBytes, context: ScanContext): Promise<Fiff> {
  const directory = await readDirectory(file, context);
  const tree: Block = { kind: BLOCK.ROOT, tags: [], children: [] };
  const open = [tree];
  const nesting = `${file.name}: the depth of nested blocks`;
  let seen = 0;
  for (const tag of directory.tags) {
    const current = open[open.length - 1];
    if (tag.kind === KIND.BLOCK_START) {
      checkLimit("maxNesting", open.length, nesting, context.limits);
      const block: Block = { kind: readInt(file, tag), tags: [], children: [] };
      current.children.push(block);
      open.push(block);
    } else if (tag.kind === KIND.BLOCK_END) {
      if (current === tree) throw damagedTag(file, tag, "ends a block that never started");
      open.pop();
    } else {
      current.tags.push(tag);
    }
    if (++seen % TAGS_PER_SLICE === 0) await yieldToEventLoop(context.signal);
  }
  if (open.length > 1) {
    throw file.error(
      `the file is truncated or damaged: its tags end inside a block of kind ${open[open.length - 1].kind} ` +
        `(${count(file.size)} bytes in all).`,
    );
  }
  return { file, directory, tree };
}

/** Checks the size of tags that are about to be read whole. */
export function checkMetadataSize(file: FileBytes, blocks: readonly Block[], context: ScanContext): void {
  const sizeOf = (block: Block): number =>
    block.tags.reduce((sum, tag) => sum + tag.size, 0) +
    block.children.reduce((sum, b) => sum + sizeOf(b), 0);
  const size = blocks.reduce((sum, block) => sum + sizeOf(block), 0);
  checkLimit("maxHeaderBytes", size, `${file.name}: the size of the header`, context.limits);
}
