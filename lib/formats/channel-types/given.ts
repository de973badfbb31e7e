// The caller's word: the chTypes option.

import * as z from "zod/mini";
import { CHANNEL_TYPES, indicesOfNames } from "../../model/channels";
import { text } from "../../model/options";
import { uniqueNames } from "../shared/names";

const channelType = z.custom<string>(
  (value) => typeof value === "string" && CHANNEL_TYPES.has(value),
  'a channel type, such as "eeg", "eog", "ecg", "emg", "resp", "bio", "stim" or "misc"',
);

export const chTypesSchema = z.record(text, channelType, "a plain object that maps channel names to types");

/** Types by channel index. A repeated label stands for all its channels, and a numbered name for one of them. */
export function givenTypes(
  labels: readonly string[],
  chTypes: Record<string, string> = {},
): Map<number, string> {
  const given = new Map<number, string>();
  labels.forEach((label, c) => {
    if (Object.hasOwn(chTypes, label)) given.set(c, chTypes[label]);
  });
  const known = new Set(labels);
  const others = Object.keys(chTypes).filter((name) => !known.has(name));
  if (others.length === 0) return given;
  const indices = indicesOfNames(uniqueNames(labels, []), others, "chTypes");
  for (const [i, c] of indices.entries()) given.set(c, chTypes[others[i]]);
  return given;
}
