import type { Projection } from "../../native/projection";
import type { FileInput } from "../shared/file-bytes";
import { describeArray, readArray } from "./arrays";
import { BLOCK, KIND } from "./constants";
import {
  damaged,
  type ModelFile,
  namesOf,
  needTag,
  type ReadModelOptions,
  withModelFile,
} from "./model-file";
import { readChannel, readInt, readString } from "./tags";
import { type Block, checkMetadataSize, type Fiff, findBlocks, findTag } from "./tree";

const TAG = { NAME: 233, DESCRIPTION: 206, VECTORS: 3415, VECTOR_NAMES: 3417, ACTIVE: 3560 };
const ITEM_BLOCK = 314;

function labelOf({ file }: Fiff, item: Block): Pick<Projection, "desc" | "active"> {
  const name = findTag(item, TAG.DESCRIPTION) ?? findTag(item, TAG.NAME);
  const active = findTag(item, TAG.ACTIVE);
  return {
    desc: name ? readString(file, name) : "",
    active: active !== undefined && readInt(file, active) !== 0,
  };
}

/** The descriptions of the projectors that a recording holds but has not applied. */
export function idleProjections(fiff: Fiff): string[] {
  const [info] = findBlocks(fiff.tree, BLOCK.MEAS_INFO);
  const labels = findBlocks(info, ITEM_BLOCK).map((item) => labelOf(fiff, item));
  return labels.filter(({ active }) => !active).map(({ desc }) => desc);
}

/** Measurement info cuts names to 15 characters, in its projectors too, and keeps the whole ones apart. */
function wholeNames(model: ModelFile): Map<string, string> {
  const names = new Map<string, string>();
  const [info] = findBlocks(model.tree, BLOCK.MEAS_INFO);
  if (!info) return names;
  checkMetadataSize(model.file, [info], model);
  const records = info.tags.filter(({ kind }) => kind === KIND.CH_INFO);
  for (const [i, extended] of findBlocks(info, BLOCK.CH_INFO).slice(0, records.length).entries()) {
    const tag = findTag(extended, KIND.CH_DACQ_NAME);
    if (tag) names.set(readChannel(model.file, records[i]).name, readString(model.file, tag));
  }
  return names;
}

/** The projections stored anywhere within a block. */
export async function readProjections(model: ModelFile, block: Block): Promise<Projection[]> {
  const projections: Projection[] = [];
  const items = findBlocks(block, ITEM_BLOCK);
  checkMetadataSize(model.file, items, model);
  const whole = wholeNames(model);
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
    projections.push({
      ...labelOf(model, item),
      chNames: chNames.map((name) => whole.get(name) ?? name),
      data: await readArray(model, tag, rows * columns),
      shape: [rows, columns],
    });
  }
  return projections;
}

/** Reads the projections of a `-proj.fif`, or of any other FIF file, which may hold none, as `mne.read_proj`. */
export function readProj(input: FileInput, options?: ReadModelOptions): Promise<Projection[]> {
  return withModelFile("readProj", input, options, async (model) => {
    const [block] = findBlocks(model.tree, BLOCK.PROJ);
    return block ? readProjections(model, block) : [];
  });
}
