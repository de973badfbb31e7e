import type { Projection } from "../../core/projection";
import type { FileInput } from "../source";
import { describeArray, readArray } from "./arrays";
import { BLOCK } from "./constants";
import {
  contentBlocks,
  damaged,
  type ModelFile,
  namesOf,
  needTag,
  type ReadModelOptions,
  withModelFile,
} from "./model-file";
import { readInt, readString } from "./tags";
import { type Block, checkMetadataSize, findBlocks, findTag } from "./tree";

const TAG = { NAME: 233, DESCRIPTION: 206, VECTORS: 3415, VECTOR_NAMES: 3417, ACTIVE: 3560 };
const ITEM_BLOCK = 314;

/** The projections stored anywhere within a block. */
export async function readProjections(model: ModelFile, block: Block): Promise<Projection[]> {
  const projections: Projection[] = [];
  const items = findBlocks(block, ITEM_BLOCK);
  checkMetadataSize(model.file, items, model);
  let vectors = 0;
  for (const item of items) {
    const chNames = namesOf(model, needTag(model, item, TAG.VECTOR_NAMES, "a projector's channels"));
    const { tag, rows, columns } = describeArray(
      model,
      needTag(model, item, TAG.VECTORS, "a projector's values"),
    );
    vectors += rows;
    if (columns !== chNames.length || columns === 0 || vectors > model.limits.maxChannels) {
      throw damaged(model, `a projector has ${rows} × ${columns} values for ${chNames.length} channels`);
    }
    const [name, active] = [
      findTag(item, TAG.DESCRIPTION) ?? findTag(item, TAG.NAME),
      findTag(item, TAG.ACTIVE),
    ];
    projections.push({
      desc: name ? readString(model.file, name) : "",
      chNames,
      data: await readArray(model, tag, rows * columns),
      shape: [rows, columns],
      active: active !== undefined && readInt(model.file, active) !== 0,
    });
  }
  return projections;
}

/** Reads the projections of a `-proj.fif`, or of any FIF file that holds some, as `mne.read_proj`. */
export function readProj(input: FileInput, options?: ReadModelOptions): Promise<Projection[]> {
  return withModelFile("readProj", input, options, (model) =>
    readProjections(model, contentBlocks(model, BLOCK.PROJ, "projectors")[0]),
  );
}
