import { checkExpansion, checkLimit } from "../../model/limits";
import { allocate } from "../../model/samples";
import type { OwnCovariance } from "../../model/source-results";
import { yieldToEventLoop } from "../../model/turns";
import { type Matrix, matrixOf } from "../../native/matrix";
import { vectorsOver } from "../../native/projection";
import type { FileInput } from "../shared/file-bytes";
import { readArray } from "./arrays";
import { BLOCK } from "./constants";
import {
  badsOf,
  contentBlocks,
  damaged,
  type ModelFile,
  namesOf,
  needInt,
  needTag,
  type ReadModelOptions,
  withModelFile,
} from "./model-file";
import { readProjections } from "./projections";
import { type Block, findTag } from "./tree";

const TAG = {
  NAMES: 3502,
  KIND: 3530,
  SIZE: 3531,
  VALUES: 3532,
  DIAGONAL: 3533,
};

const NOISE = 1;

async function readMatrix(model: ModelFile, block: Block, size: number): Promise<Matrix> {
  const tag = findTag(block, TAG.VALUES);
  const values = tag
    ? await readArray(model, tag, (size * (size + 1)) / 2, size * size)
    : await readArray(model, needTag(model, block, TAG.DIAGONAL, "the covariance's values"), size);
  if (values.length === size * size) return { data: values, shape: [size, size] };
  checkExpansion(8 * size * size, model.file.size, `${model.file.name}: the full matrix`, model.limits);
  const data = allocate("float64", size * size, model.limits);
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = tag ? 0 : i; j <= i; j++) data[i * size + j] = data[j * size + i] = values[at++];
    await yieldToEventLoop(model.signal);
  }
  return { data, shape: [size, size] };
}

/** Reads MNE's `-cov.fif`, with the projection vectors stored in it. */
export function readCovariance(input: FileInput, options?: ReadModelOptions): Promise<OwnCovariance> {
  return withModelFile("readCovariance", input, options, async (model) => {
    const block = contentBlocks(model, BLOCK.MNE_COV, "a covariance matrix").find(
      (candidate) => needInt(model, candidate, TAG.KIND, "the covariance's kind") === NOISE,
    );
    if (!block) throw model.file.error("this FIF file holds a covariance, but not one of channels.");
    const size = needInt(model, block, TAG.SIZE, "the covariance's size");
    checkLimit("maxChannels", size, `${model.file.name}: the channel count`, model.limits);
    const chNames = namesOf(model, findTag(block, TAG.NAMES));
    if (size < 1 || (chNames.length > 0 && chNames.length !== size))
      throw damaged(model, `the covariance has ${size} channels and ${chNames.length} names`);
    const matrix = await readMatrix(model, block, size);
    if (Array.from({ length: size }, (_, i) => matrix.data[i * size + i]).some((variance) => variance < 0))
      throw damaged(model, "a variance is negative");
    const bads = badsOf(model, block).filter((name) => chNames.includes(name));
    const stored = await readProjections(model, block);
    const bytes = stored.reduce((sum, { shape }) => sum + 8 * shape[0] * size, 0);
    checkExpansion(bytes, model.file.size, `${model.file.name}: the projection vectors`, model.limits);
    const vectors = vectorsOver(stored, chNames, bads);
    const projections = matrixOf(vectors.length, size, (i, j) => vectors[i][j] ?? 0);
    const named = chNames.length > 0 ? chNames : undefined;
    return { ...matrix, chNames: named, bads, projections, warnings: [] } as OwnCovariance;
  });
}
