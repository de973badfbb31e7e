import { checkLimit } from "../../core/limits";
import type { Matrix } from "../../core/matrix";
import { allocate } from "../../core/samples";
import { breathe } from "../../core/turns";
import type { Covariance } from "../../source/models";
import type { FileInput } from "../source";
import { describeArray, readArray } from "./arrays";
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
import { type Block, findBlocks, findTag } from "./tree";

const TAG = {
  VECTORS: 3415,
  VECTOR_NAMES: 3417,
  NAMES: 3502,
  KIND: 3530,
  SIZE: 3531,
  VALUES: 3532,
  DIAGONAL: 3533,
};
const PROJECTOR_BLOCK = 314;
const NOISE = 1;

async function readMatrix(model: ModelFile, block: Block, size: number): Promise<Matrix> {
  const tag = findTag(block, TAG.VALUES);
  const values = tag
    ? await readArray(model, tag, (size * (size + 1)) / 2, size * size)
    : await readArray(model, needTag(model, block, TAG.DIAGONAL, "the covariance's values"), size);
  if (values.length === size * size) return { data: values, shape: [size, size] };
  const data = allocate("float64", size * size, model.limits);
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = tag ? 0 : i; j <= i; j++) data[i * size + j] = data[j * size + i] = values[at++];
    await breathe(model.signal);
  }
  return { data, shape: [size, size] };
}

/** The stored projection vectors over the good channels, as rows of length 1. */
async function readVectors(
  model: ModelFile,
  block: Block,
  chNames: string[],
  bads: string[],
): Promise<Matrix> {
  const vectors: Float64Array[] = [];
  const bad = new Set(bads);
  for (const item of findBlocks(block, PROJECTOR_BLOCK)) {
    const names = namesOf(model, needTag(model, item, TAG.VECTOR_NAMES, "a projector's channels"));
    const { tag, rows, columns } = describeArray(
      model,
      needTag(model, item, TAG.VECTORS, "a projector's values"),
    );
    if (columns !== names.length || columns === 0 || vectors.length + rows > model.limits.maxChannels)
      throw damaged(model, `a projector has ${rows} × ${columns} values for ${names.length} channels`);
    const values = await readArray(model, tag, rows * columns);
    const places = new Map(names.flatMap((name, j) => (bad.has(name) ? [] : [[name, j] as const])));
    for (let i = 0; i < rows; i++) {
      const vector = Float64Array.from(chNames, (name) => {
        const j = places.get(name);
        return j === undefined ? 0 : values[i * columns + j];
      });
      const length = Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0));
      if (length > 0) vectors.push(vector.map((value) => value / length));
      await breathe(model.signal);
    }
  }
  const data = allocate("float64", vectors.length * chNames.length, model.limits);
  for (const [i, vector] of vectors.entries()) data.set(vector, i * chNames.length);
  return { data, shape: [vectors.length, chNames.length] };
}

/** Reads MNE's `-cov.fif`, with the projection vectors stored in it. */
export function readCovariance(input: FileInput, options?: ReadModelOptions): Promise<Covariance> {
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
    const projections = await readVectors(model, block, chNames, bads);
    return { ...matrix, chNames: chNames.length > 0 ? chNames : undefined, bads, projections, warnings: [] };
  });
}
