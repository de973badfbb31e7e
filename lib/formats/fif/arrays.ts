// Tags with many numbers, read in slices so that the event loop turns.

import { allocate } from "../../model/samples";
import { yieldToEventLoop } from "../../model/turns";
import { TAG_HEADER_BYTES, TYPE } from "./constants";
import type { ModelFile } from "./model-file";
import { damagedTag, type Tag } from "./tags";

const DENSE_MATRIX = 0x4000;
const SLICE = 32_768;

/** A tag's numbers, row by row. A plain list is one row. */
export interface StoredArray {
  tag: Tag;
  element: number;
  width: number;
  rows: number;
  columns: number;
}

/** The shape, checked against the tag's size. A matrix ends with its column, row and dimension counts. */
export function describeArray({ file }: ModelFile, tag: Tag): StoredArray {
  const [coding, element] = [tag.type >>> 16, tag.type & 0xffff];
  if (element !== TYPE.INT && element !== TYPE.FLOAT && element !== TYPE.DOUBLE)
    throw damagedTag(file, tag, `has type ${element}; expected real numbers`);
  if (coding !== 0 && coding !== DENSE_MATRIX)
    throw file.error("it has a sparse matrix. Save it as a dense one.", "EXG_UNSUPPORTED");
  const width = element === TYPE.DOUBLE ? 8 : 4;
  if (coding === 0 && tag.size % width === 0)
    return { tag, element, width, rows: 1, columns: tag.size / width };
  if (coding === DENSE_MATRIX && tag.size >= 12) {
    const tail = file.peek(tag.position + TAG_HEADER_BYTES + tag.size - 12, 12);
    const [columns, rows, rank] = [0, 4, 8].map((at) => tail.readInt32BE(at));
    if (rank === 2 && rows >= 0 && columns >= 0 && rows * columns * width + 12 === tag.size)
      return { tag, element, width, rows, columns };
  }
  throw damagedTag(file, tag, "has a size that its shape doesn't explain");
}

/** Puts entry [i, j] at `target[i × rowStep + j × columnStep]`. */
export async function copyArray(
  { file, signal }: ModelFile,
  { tag, element, width, rows, columns }: StoredArray,
  target: Float64Array,
  [rowStep, columnStep]: [number, number],
): Promise<void> {
  const total = rows * columns;
  for (let start = 0; start < total; start += SLICE) {
    await yieldToEventLoop(signal);
    const length = Math.min(SLICE, total - start);
    const first = file.seek(tag.position + TAG_HEADER_BYTES + start * width, length * width);
    const { view } = file;
    let [row, column] = [Math.floor(start / columns), start % columns];
    for (let at = first; at < first + length * width; at += width) {
      const value =
        element === TYPE.FLOAT ? view.getFloat32(at) : width === 8 ? view.getFloat64(at) : view.getInt32(at);
      if (!Number.isFinite(value))
        throw file.error(
          `the tag of kind ${tag.kind} holds ${value}; expected finite numbers.`,
          "EXG_NON_FINITE",
        );
      target[row * rowStep + column * columnStep] = value;
      if (++column < columns) continue;
      column = 0;
      row++;
    }
  }
}

/** The numbers of a tag that must have one of these counts. */
export async function readArray(model: ModelFile, tag: Tag, ...counts: number[]): Promise<Float64Array> {
  const stored = describeArray(model, tag);
  const total = stored.rows * stored.columns;
  if (!counts.includes(total))
    throw damagedTag(model.file, tag, `holds ${total} numbers; expected ${counts.join(" or ")}`);
  const values = allocate("float64", total, model.limits);
  await copyArray(model, stored, values, [stored.columns, 1]);
  return values;
}
