import { checkLimit, type Limits, resolveLimits } from "../../model/limits";
import { show } from "../../model/text";
import type { FileBytes } from "../shared/file-bytes";
import { BLOCK, KIND } from "./constants";
import {
  type FiffChannel,
  readChannel,
  readInt,
  readNameList,
  readNumber,
  readNumbers,
  readString,
} from "./tags";
import { type Block, checkMetadataSize, type Fiff, findBlocks, findTag } from "./tree";

export interface MeasInfo {
  sfreq: number;
  channels: FiffChannel[];
  bads: string[];
  /** Seconds and microseconds since 1970, UTC. */
  measDate: [number, number] | null;
  highpass: number;
  lowpass: number;
  lineFreq: number | null;
}

/** MNE-Python writes "no date" as 0 seconds and this many microseconds. */
const NO_DATE = 2 ** 31 - 1;

/** Puts the fields of an extended channel block, such as a long name, over those of the fixed record. */
function extendChannel(file: FileBytes, channel: FiffChannel, block: Block): void {
  for (const tag of block.tags) {
    if (tag.kind === KIND.CH_DACQ_NAME) channel.name = readString(file, tag);
    else if (tag.kind === KIND.CH_KIND) channel.kind = readInt(file, tag);
    else if (tag.kind === KIND.CH_RANGE) channel.range = readNumber(file, tag);
    else if (tag.kind === KIND.CH_CAL) channel.cal = readNumber(file, tag);
    else if (tag.kind === KIND.CH_COIL_TYPE) channel.coilType = readInt(file, tag);
    else if (tag.kind === KIND.CH_UNIT) channel.unit = readInt(file, tag);
    else if (tag.kind === KIND.CH_LOC) channel.loc = readNumbers(file, tag);
  }
}

function readChannels(file: FileBytes, info: Block, limits: Limits): Pick<MeasInfo, "channels" | "bads"> {
  const tags = info.tags.filter((tag) => tag.kind === KIND.CH_INFO);
  checkLimit("maxChannels", tags.length, `${file.name}: the channel count`, limits);
  const countTag = findTag(info, KIND.NCHAN);
  const declared = countTag && readInt(file, countTag);
  if (declared !== tags.length || declared === 0) {
    throw file.error(
      `the header is damaged: it declares ${declared ?? "no"} channels and describes ${tags.length}.`,
    );
  }
  const channels = tags.map((tag) => readChannel(file, tag));
  const shortNames = channels.map(({ name }) => name);
  const extended = findBlocks(info, BLOCK.CH_INFO);
  if (extended.length > 0 && extended.length !== channels.length) {
    throw file.error(
      `the header is damaged: ${extended.length} extended channel blocks for ${declared} channels.`,
    );
  }
  for (let i = 0; i < extended.length; i++) extendChannel(file, channels[i], extended[i]);
  const broken = channels.find(({ cal, range }) => !Number.isFinite(cal * range));
  if (broken) {
    throw file.error(
      `channel ${show(broken.name)} has ${broken.cal * broken.range} as its calibration; expected a finite number.`,
    );
  }
  const badsTag = findTag(findBlocks(info, BLOCK.MNE_BAD_CHANNELS).at(-1), KIND.MNE_CH_NAME_LIST);
  if (!badsTag) return { channels, bads: [] };
  const wholeNames = new Map(shortNames.map((name, i) => [name, channels[i].name]));
  return { channels, bads: readNameList(file, badsTag).map((name) => wholeNames.get(name) ?? name) };
}

/** The date tag or, as in MNE-Python, the time in the nearest identifier. */
function readDate({ file, tree }: Fiff, meas: Block, info: Block): MeasInfo["measDate"] {
  const dateTag = findTag(info, KIND.MEAS_DATE);
  const idTag =
    findTag(info, KIND.PARENT_BLOCK_ID) ??
    findTag(info, KIND.BLOCK_ID) ??
    findTag(meas, KIND.BLOCK_ID) ??
    findTag(meas, KIND.PARENT_BLOCK_ID) ??
    findTag(tree, KIND.FILE_ID);
  const stamp = dateTag
    ? readNumbers(file, dateTag)
    : idTag?.size === 20
      ? readNumbers(file, idTag).slice(3)
      : [];
  const [seconds, microseconds = 0] = stamp;
  const isDate =
    Math.abs(seconds) + Math.abs(microseconds) < 1e12 && !(seconds === 0 && microseconds === NO_DATE);
  return isDate ? [seconds, microseconds] : null;
}

export function readMeasInfo(fiff: Fiff, limits: Limits = resolveLimits()): MeasInfo {
  const { file } = fiff;
  const [meas] = findBlocks(fiff.tree, BLOCK.MEAS);
  const info = meas && findBlocks(meas, BLOCK.MEAS_INFO)[0];
  if (!info) throw file.error("the file has no measurement info block.");
  checkMetadataSize(file, [info], { limits });
  const frequency = (kind: number): number | undefined => {
    const tag = findTag(info, kind);
    const value = tag && readNumber(file, tag);
    return Number.isFinite(value) ? value : undefined;
  };
  const sfreq = frequency(KIND.SFREQ);
  if (sfreq === undefined || sfreq <= 0) {
    throw file.error(`the sampling rate is ${sfreq ?? "missing or not finite"}; expected a positive number.`);
  }
  return {
    sfreq,
    measDate: readDate(fiff, meas, info),
    highpass: frequency(KIND.HIGHPASS) ?? 0,
    lowpass: frequency(KIND.LOWPASS) ?? sfreq / 2,
    lineFreq: frequency(KIND.LINE_FREQ) ?? null,
    ...readChannels(file, info, limits),
  };
}
