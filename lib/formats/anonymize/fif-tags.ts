// Which of FIF's blocks and tags stay. The numbers are the FIFF standard's, as MNE-Python lists them.

import { BLOCK, KIND } from "../fif/constants";
import type { WordKind } from "./words";

const [PROJ_ITEM, DEVICE, NAME] = [314, 124, 233];

export const KEPT_BLOCKS = new Set<number>([
  ...[BLOCK.ROOT, BLOCK.MEAS, BLOCK.MEAS_INFO, BLOCK.CH_INFO, BLOCK.ISOTRAK, DEVICE],
  ...[BLOCK.RAW_DATA, BLOCK.CONTINUOUS_DATA, BLOCK.IAS_RAW_DATA, BLOCK.PROJ, PROJ_ITEM],
  ...[BLOCK.MNE_BAD_CHANNELS, BLOCK.MNE_EVENTS, BLOCK.MNE_ANNOTATIONS],
  // Head position coils, and the acquisition's events.
  ...[108, 109, 110, 121, 115],
  // MNE's own block, and CTF compensation with its matrices.
  ...[350, 370, 371, 357],
  // The processing history, which tells whether the data were Maxwell-filtered, and how.
  ...[900, 901, 500, 501, 502, 503, 504, 505, 510],
]);

export const REMOVED_BLOCKS = new Map<number, string>([
  [106, "subject"],
  [111, "project"],
  [117, "acquisition settings"],
  [BLOCK.REF, "file names"],
  [125, "helium"],
  [353, "file names"],
  [354, "file names"],
  [358, "command line"],
]);

/** Integers, floats, complex numbers, and the records of channels, points and transforms. Not bytes, nor dates. */
export const NUMERIC_TYPES = new Set([2, 3, 4, 5, 7, 8, 16, 20, 21, 30, 33, 34, 35, 36]);

const KEPT_NUMBERS = [
  // The channels, rates, filters and points of the measurement; not its date, subject, comment or experimenter.
  [200, 203],
  [207, 211],
  [213, 226],
  [228, 231],
  [234, 282],
  // Samples, skips and coils; events; SQUID settings; cross-talk.
  [300, 303],
  [350, 351],
  [600, 603],
  [701, 703],
  [800, 800],
  // Projections; matrices; MNE's own settings; the KIT system's type.
  [3411, 3416],
  [3504, 3506],
  [3560, 3569],
  [3580, 3582],
  [3612, 3612],
];

export function isKeptNumber(kind: number): boolean {
  return KEPT_NUMBERS.some(([first, last]) => kind >= first && kind <= last);
}

/** Lists of channel names: of projections, of a matrix's rows and columns, and of bad channels. */
export const LIST_TAGS = new Set<number>([3417, 3502, 3503, KIND.MNE_CH_NAME_LIST]);

/** By block, the texts that readers need: a long channel name, a projection's name, the trigger channel, the model. */
export const LABEL_TAGS = new Map<number, readonly number[]>([
  [BLOCK.CH_INFO, [KIND.CH_DACQ_NAME]],
  [PROJ_ITEM, [KIND.COMMENT, NAME]],
  [121, [602]],
  [DEVICE, [152, 153]],
]);

/** What the result calls a tag, and how its words are blanked elsewhere. Free text lends none: most are harmless. */
export const REMOVED_TAGS = new Map<number, readonly [string, WordKind?]>([
  [KIND.FREE_LIST, ["annotations' extras"]],
  [111, ["block name"]],
  [113, ["creator"]],
  [114, ["modifier"]],
  [KIND.REF_FILE_NAME, ["file names", "text"]],
  [154, ["device serial number", "id"]],
  [155, ["device site", "text"]],
  [158, ["file and block ids", "id"]],
  [159, ["time zone"]],
  [205, ["subject", "person"]],
  [KIND.COMMENT, ["description"]],
  [212, ["experimenter", "person"]],
  [400, ["subject id"]],
  [401, ["subject name", "name"]],
  [402, ["subject name", "name"]],
  [403, ["subject name", "name"]],
  [404, ["birth date"]],
  [410, ["subject id", "person"]],
  [500, ["project"]],
  [501, ["project", "text"]],
  [502, ["project"]],
  [503, ["project", "person"]],
  [504, ["project"]],
  [1101, ["file names"]],
  [3508, ["file names"]],
  [3550, ["working folder"]],
]);
