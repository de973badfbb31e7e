// What a raw FIF file says of its recording: the measurement info and the annotations.

import { range } from "../../model/channels";
import { ExgError } from "../../model/errors";
import { show, showList, showNoted } from "../../model/text";
import type { Warning } from "../../model/types";
import { mapInTurns } from "../shared/annotations";
import { fileBand } from "../shared/file-band";
import type { RawDescription } from "../shared/raw-writer";
import { voltsPer } from "../shared/units";
import { notStored } from "../shared/write-frames";
import { codingOf, storedUnit, unitCode } from "./channel-kinds";
import { BLOCK, KIND, TYPE } from "./constants";
import {
  block,
  doublesTag,
  floats,
  ints,
  intTag,
  looksEscaped,
  nameListTag,
  realTag,
  tag,
  textTag,
} from "./write-tags";

const NAME_BYTES = 16;
const POINT_EEG = 3;
/** MNE-Python finds a montage only if each of these has a digitised point too. */
const ELECTRODES = new Set(["eeg", "seeg", "ecog", "dbs"]);
const MEG = new Set(["mag", "grad", "ref_meg"]);

/** Seconds and microseconds, if 32 bits hold them. */
function stampOf(date: Date | null): [number, number] | undefined {
  if (!date) return undefined;
  const seconds = Math.floor(date.getTime() / 1000);
  return Math.abs(seconds) < 2 ** 31 ? [seconds, (date.getTime() - seconds * 1000) * 1000] : undefined;
}

/** The input's own step, where FIF holds it exactly, so that the samples come back bit for bit. */
export function calibrationsOf({ chTypes, stored }: RawDescription): number[] {
  return chTypes.map((type, c) => {
    const { gain = 1, offset = 0 } = stored[c] ?? {};
    return type !== "stim" && offset === 0 && gain > 0 && Math.fround(gain) === gain ? gain : 1;
  });
}

/** Names for the channel records, which hold 15 bytes. */
function shortNames(names: readonly string[]): string[] {
  const taken = new Set(names);
  let number = 0;
  return names.map((name) => {
    if (/^[ -~]{1,15}$/.test(name)) return name;
    const plain = name.replace(/[^ -~]/g, "_");
    let short = plain.slice(0, NAME_BYTES - 1);
    while (taken.has(short)) short = `${plain.slice(0, NAME_BYTES - 2 - String(number).length)}-${number++}`;
    taken.add(short);
    return short;
  });
}

export function infoBlock(description: RawDescription, sampleType: number): Buffer {
  const { chNames, chTypes, chUnits, chPos, bads } = description;
  const { highpass, lowpass } = fileBand(description);
  const short = shortNames(chNames);
  const calibrations = calibrationsOf(description);
  const points: Buffer[] = [];
  const channels = chTypes.map((type, c) => {
    const coding = codingOf(type);
    if (!coding || looksEscaped(chNames[c])) {
      const problem = coding
        ? "has a name that would be read as an escape. Rename it"
        : `has the type ${type}. Change it`;
      throw new ExgError(
        "EXG_UNSUPPORTED",
        `writeRaw: FIF cannot hold channel ${show(chNames[c])}, which ${problem}.`,
      );
    }
    const position = [...chPos.data.subarray(3 * c, 3 * c + 3)];
    const isPlaced = position.some((value) => value !== 0);
    if (isPlaced && ELECTRODES.has(type))
      points.push(
        tag(KIND.DIG_POINT, TYPE.DIG_POINT_STRUCT, ints(POINT_EEG, points.length + 1), floats(...position)),
      );
    const loc = Array.from({ length: 12 }, (_, i) => (isPlaced ? (position[i] ?? 0) : Number.NaN));
    const name = Buffer.from(short[c].padEnd(NAME_BYTES, "\0"), "latin1");
    const head = [ints(c + 1, c + 1, coding.kind), floats(1, calibrations[c]), ints(coding.coilType)];
    return tag(
      KIND.CH_INFO,
      TYPE.CH_INFO_STRUCT,
      ...head,
      floats(...loc),
      ints(storedUnit(type, coding, chUnits[c]), 0),
      name,
    );
  });
  const stamp = stampOf(description.measDate);
  const shortBads = bads.map((name) => short[chNames.indexOf(name)]);
  const hasLongNames = chNames.some((name, c) => name !== short[c]);
  return block(BLOCK.MEAS_INFO, [
    ...(points.length > 0 ? [block(BLOCK.ISOTRAK, points)] : []),
    ...(bads.length > 0
      ? [block(BLOCK.MNE_BAD_CHANNELS, [nameListTag(KIND.MNE_CH_NAME_LIST, shortBads)])]
      : []),
    ...(stamp ? [intTag(KIND.MEAS_DATE, ...stamp)] : []),
    intTag(KIND.NCHAN, chNames.length),
    realTag(KIND.SFREQ, description.sfreq),
    tag(KIND.LOWPASS, TYPE.FLOAT, floats(lowpass)),
    tag(KIND.HIGHPASS, TYPE.FLOAT, floats(highpass)),
    intTag(KIND.DATA_PACK, sampleType),
    ...channels,
    ...(hasLongNames ? chNames.map((name) => block(BLOCK.CH_INFO, [textTag(KIND.CH_DACQ_NAME, name)])) : []),
  ]);
}

/** Times are doubles, since a float is 4 ms off after a day. They count from the acquisition's start. */
export async function annotationsBlock(description: RawDescription, signal?: AbortSignal): Promise<Buffer> {
  const { annotations, firstSamp, sfreq, measDate } = description;
  if (annotations.length === 0) return Buffer.alloc(0);
  const lead = firstSamp / sfreq;
  const stamp = stampOf(measDate);
  const texts = await mapInTurns(annotations, (each) => each.description, signal);
  const tags = [
    doublesTag(KIND.MNE_BASELINE_MIN, await mapInTurns(annotations, ({ onset }) => lead + onset, signal)),
    doublesTag(
      KIND.MNE_BASELINE_MAX,
      await mapInTurns(annotations, (each) => lead + each.onset + each.duration, signal),
    ),
    // MNE-Python takes an empty string for no texts at all, and then refuses the file.
    nameListTag(KIND.COMMENT, texts.length === 1 && texts[0] === "" ? ["\0"] : texts),
  ];
  if (stamp) tags.push(doublesTag(KIND.MEAS_DATE, stamp));
  if (annotations.some(({ chNames }) => chNames?.length)) {
    const json = JSON.stringify(annotations.map(({ chNames }) => chNames ?? []));
    const ascii = json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
    tags.push(textTag(KIND.MNE_EPOCHS_DROP_LOG, ascii));
  }
  return block(BLOCK.MNE_ANNOTATIONS, tags);
}

export function lossesOf(description: RawDescription): Warning[] {
  const { measDate, chNames, chTypes, chUnits, annotations } = description;
  const losses: string[] = [];
  const unitless = range(chUnits.length).filter(
    (c) => chUnits[c] && !voltsPer(chUnits[c]) && !unitCode(chUnits[c]),
  );
  if (unitless.length > 0)
    losses.push(
      `FIF has no place for the units of ${showNoted(chNames, unitless, (c) => show(chUnits[c]))}. Their numbers are stored without one.`,
    );
  const { narrower } = fileBand(description);
  if (narrower.length > 0)
    losses.push(
      `FIF has one filter band for all channels, so the narrower bands of ${showList(narrower)} were left out.`,
    );
  if (measDate && !stampOf(measDate))
    losses.push(
      `FIF holds dates from December 1901 to January 2038, so ${measDate.toISOString()} was left out.`,
    );
  if (chTypes.some((type) => MEG.has(type)))
    losses.push(
      "The MEG sensors' coil types and orientations, and the head's position among them, were not written.",
    );
  const escaped = annotations.map((each) => each.description).filter(looksEscaped);
  if (escaped.length > 0)
    losses.push(
      `Parts of these annotations will be read as FIF's escapes for characters: ${showList(escaped)}.`,
    );
  return losses.map(notStored);
}
