import { checkLimit } from "../../model/limits";
import { allocate } from "../../model/samples";
import type { OwnForward } from "../../model/source-results";
import { show } from "../../model/text";
import type { FileInput } from "../shared/file-bytes";
import { copyArray, describeArray, type StoredArray } from "./arrays";
import { channelType } from "./channel-kinds";
import { BLOCK, KIND } from "./constants";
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
import { readSources, toHeadFrame, transform } from "./source-space";
import { readChannel, readString } from "./tags";
import { type Block, checkMetadataSize, findBlocks, findTag } from "./tree";

const TAG = { COLUMN_NAMES: 3503, SOURCES: 3512, GAIN: 3520, ORIENTATION: 3521, METHOD: 3522 };
const PARENT_MEASUREMENT_BLOCK = 354;
const [FIXED, FREE] = [1, 2];

/** The gain of the MEG or of the EEG channels, stored as [sources × axes, channels]. */
interface Solution {
  block: Block;
  method: number;
  axes: number;
  stored: StoredArray;
  names: string[];
}

function describeSolution(model: ModelFile, block: Block): Solution {
  const orientation = needInt(model, block, TAG.ORIENTATION, "the sources' orientation");
  if (orientation !== FIXED && orientation !== FREE)
    throw damaged(model, `its orientation is ${orientation}`);
  const axes = orientation === FREE ? 3 : 1;
  const nSources = needInt(model, block, TAG.SOURCES, "the number of sources");
  const holder = block.children.find((child) => findTag(child, TAG.GAIN)) ?? block;
  const stored = describeArray(model, needTag(model, holder, TAG.GAIN, "the gain"));
  const names = namesOf(model, needTag(model, holder, TAG.COLUMN_NAMES, "the gain's channel names"));
  if (
    nSources < 1 ||
    names.length < 1 ||
    stored.rows !== nSources * axes ||
    stored.columns !== names.length
  ) {
    throw damaged(
      model,
      `its gain is ${stored.columns} × ${stored.rows}, for ${names.length} channels and ${nSources} sources`,
    );
  }
  return { block, method: needInt(model, block, TAG.METHOD, "the kind of sensors"), axes, stored, names };
}

/** Each channel's full name and type, under its full name and under the 15 characters of its record. */
function readChannels(model: ModelFile, block: Block): Map<string, { name: string; type: string }> {
  const { file } = model;
  checkMetadataSize(file, [block], model);
  const tags = block.tags.filter(({ kind }) => kind === KIND.CH_INFO);
  checkLimit("maxChannels", tags.length, `${file.name}: the channel count`, model.limits);
  const extended = findBlocks(block, BLOCK.CH_INFO);
  return new Map(
    tags.flatMap((tag, i) => {
      const record = readChannel(file, tag);
      const longName = findTag(extended[i], KIND.CH_DACQ_NAME);
      const channel = {
        name: longName ? readString(file, longName) : record.name,
        type: channelType(record) ?? "misc",
      };
      return [record.name, channel.name].map((key) => [key, channel] as const);
    }),
  );
}

/** Reads MNE's `-fwd.fif`: MEG and EEG merged, with sources and free axes in the head frame. */
export function readForward(
  input: FileInput,
  options?: ReadModelOptions,
): Promise<OwnForward & { bads: string[] }> {
  return withModelFile("readForward", input, options, async (model) => {
    const solutions = contentBlocks(model, BLOCK.MNE_FORWARD_SOLUTION, "a forward solution")
      .map((block) => describeSolution(model, block))
      .sort((a, b) => a.method - b.method);
    const [{ axes, stored: first }] = solutions;
    const columns = first.rows;
    if (solutions.some((other) => other.axes !== axes || other.stored.rows !== columns))
      throw damaged(model, "its MEG and EEG gains have different sources");
    const [measurement] = findBlocks(model.tree, PARENT_MEASUREMENT_BLOCK);
    if (!measurement) throw damaged(model, "it lacks the channels' descriptions");
    const known = readChannels(model, measurement);
    const channels = solutions
      .flatMap(({ names }) => names)
      .map((name) => {
        const channel = known.get(name);
        if (!channel) throw damaged(model, `it doesn't describe the channel ${show(name)}`);
        return channel;
      });
    if (new Set(channels).size < channels.length) throw damaged(model, "its gain has a channel twice");
    const sources = await readSources(model, columns / axes);
    const data = allocate("float64", channels.length * columns, model.limits);
    let at = 0;
    for (const { block, stored } of solutions) {
      const part = data.subarray(at, at + stored.columns * columns);
      await copyArray(model, stored, part, [1, columns]);
      const matrix = toHeadFrame(model, block);
      if (matrix && axes === 3) await transform(model, part, matrix, false);
      at += part.length;
    }
    const bad = new Set(badsOf(model, measurement).map((name) => known.get(name)));
    return {
      gain: { data, shape: [channels.length, columns] },
      orientation: axes === 3 ? "free" : "fixed",
      ...sources,
      chNames: channels.map(({ name }) => name),
      chTypes: channels.map(({ type }) => type),
      bads: channels.filter((channel) => bad.has(channel)).map(({ name }) => name),
      warnings: [],
    } as OwnForward & { bads: string[] };
  });
}
