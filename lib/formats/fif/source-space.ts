// The used vertices of the source spaces in a forward solution, in the head frame.

import { allocate } from "../../model/samples";
import { yieldToEventLoop } from "../../model/turns";
import type { Matrix } from "../../native/matrix";
import { readArray } from "./arrays";
import { TAG_HEADER_BYTES } from "./constants";
import { damaged, type ModelFile, needInt, needTag } from "./model-file";
import { readInt } from "./tags";
import { type Block, findBlocks, findTag } from "./tree";

const TAG = {
  TRANSFORM: 222,
  FRAME: 3506,
  POINTS: 3510,
  NORMALS: 3511,
  COUNT: 3512,
  USED: 3513,
  NEAREST: 3515,
  TYPE: 3518,
};
const SOURCE_SPACE_BLOCK = 351;
const PARENT_MRI_BLOCK = 353;
const [HEAD, MRI] = [4, 5];
const VOLUME = 2;
const TRANSFORM_BYTES = 104;
const POINTS_PER_SLICE = 8192;

/** Nine values of a rotation, by rows, and three of a shift. Undefined if `block` is in the head frame already. */
export function toHeadFrame(model: ModelFile, block: Block): number[] | undefined {
  const frame = needInt(model, block, TAG.FRAME, "a coordinate frame");
  if (frame === HEAD) return undefined;
  if (frame !== MRI)
    throw model.file.error(
      `its coordinate frame is ${frame}; expected head (4) or MRI (5).`,
      "EXG_UNSUPPORTED",
    );
  const tag = findTag(findBlocks(model.tree, PARENT_MRI_BLOCK)[0], TAG.TRANSFORM);
  if (tag?.size === TRANSFORM_BYTES) {
    // The two frames, the transform, and its inverse.
    const bytes = model.file.peek(tag.position + TAG_HEADER_BYTES, tag.size);
    const [from, to] = [bytes.readInt32BE(0), bytes.readInt32BE(4)];
    const values = Array.from({ length: 12 }, (_, i) => bytes.readFloatBE((from === MRI ? 8 : 56) + 4 * i));
    const isRight = (from === MRI && to === HEAD) || (from === HEAD && to === MRI);
    if (isRight && values.every(Number.isFinite)) return values;
  }
  throw damaged(model, "it lacks the transform from the MRI to the head");
}

/** Rotates each three values in place and, if they are points, shifts them. */
export async function transform(
  model: ModelFile,
  data: Float64Array,
  matrix: readonly number[],
  arePoints: boolean,
): Promise<void> {
  for (let i = 0; i < data.length; i += 3) {
    const [x, y, z] = [data[i], data[i + 1], data[i + 2]];
    for (let k = 0; k < 3; k++)
      data[i + k] =
        matrix[3 * k] * x + matrix[3 * k + 1] * y + matrix[3 * k + 2] * z + (arePoints ? matrix[9 + k] : 0);
    if (i % POINTS_PER_SLICE === 0) await yieldToEventLoop(model.signal);
  }
}

/** Writes a space's sources at the start of `positions` and `normals`, and gives their count. */
async function readSpace(
  model: ModelFile,
  block: Block,
  positions: Float64Array,
  normals: Float64Array,
): Promise<number> {
  const count = needInt(model, block, TAG.COUNT, "a source space's size");
  const read = (kind: number, what: string, width: number): Promise<Float64Array> =>
    readArray(model, needTag(model, block, kind, `a source space's ${what}`), width * count);
  if (!findTag(block, TAG.USED)) return 0;
  // From here on, each vertex's place among the used ones, or -1.
  const places = await read(TAG.USED, "selection", 1);
  let used = 0;
  for (let v = 0; v < count; v++) places[v] = places[v] ? used++ : -1;
  if (3 * used > positions.length) throw damaged(model, "its source spaces have more sources than its gain");
  const points = await read(TAG.POINTS, "points", 3);
  const directions = await read(TAG.NORMALS, "normals", 3);
  // With patches, a source's normal is the mean over the vertices nearest to it: MNE's use_cps.
  const nearest = findTag(block, TAG.NEAREST) && (await read(TAG.NEAREST, "patches", 1));
  for (let v = 0; v < count; v++) {
    const owner = places[nearest ? nearest[v] : v];
    for (let k = 0; k < 3; k++) {
      if (places[v] >= 0) positions[3 * places[v] + k] = points[3 * v + k];
      if (owner >= 0) normals[3 * owner + k] += directions[3 * v + k];
    }
    if (v % POINTS_PER_SLICE === 0) await yieldToEventLoop(model.signal);
  }
  const matrix = toHeadFrame(model, block);
  if (matrix) {
    await transform(model, positions.subarray(0, 3 * used), matrix, true);
    await transform(model, normals.subarray(0, 3 * used), matrix, false);
  }
  return used;
}

/** There are no normals if a space is a volume, whose stored ones mean nothing, or if one has no length. */
export async function readSources(
  model: ModelFile,
  nSources: number,
): Promise<{ positions: Matrix; normals?: Matrix }> {
  const [positions, normals] = [0, 1].map(() => allocate("float64", 3 * nSources, model.limits));
  let found = 0;
  let hasNormals = true;
  for (const block of findBlocks(model.tree, SOURCE_SPACE_BLOCK)) {
    found += await readSpace(model, block, positions.subarray(3 * found), normals.subarray(3 * found));
    const type = findTag(block, TAG.TYPE);
    if (type && readInt(model.file, type) === VOLUME) hasNormals = false;
  }
  if (found !== nSources)
    throw damaged(model, `its source spaces have ${found} sources, and its gain ${nSources}`);
  for (let i = 0; hasNormals && i < normals.length; i += 3) {
    const length = Math.sqrt(normals[i] ** 2 + normals[i + 1] ** 2 + normals[i + 2] ** 2);
    hasNormals = length > 0;
    for (let k = i; k < i + 3; k++) normals[k] /= length;
  }
  return {
    positions: { data: positions, shape: [nSources, 3] },
    normals: hasNormals ? { data: normals, shape: [nSources, 3] } : undefined,
  };
}
