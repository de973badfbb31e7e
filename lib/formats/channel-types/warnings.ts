import { count, show, showList } from "../../model/text";
import type { Warning } from "../../model/types";

/** Enough for the side channels of any real recording. */
const MOST_LISTED = 64;

export function guessedWarning(channels: readonly { label: string; type: string }[]): Warning {
  const listed = channels.slice(0, MOST_LISTED).map(({ label, type }) => `${show(label)} (${type})`);
  const rest = channels.length > MOST_LISTED ? ` and ${count(channels.length - MOST_LISTED)} more` : "";
  return {
    code: "CHANNEL_TYPES_GUESSED",
    message: `Channels were kept out of the EEG on a guess: ${listed.join(", ")}${rest}. If that is wrong, give their types with the chTypes option.`,
  };
}

export function unscaledWarning(labels: readonly string[]): Warning {
  return {
    code: "UNKNOWN_UNIT",
    message: `Channels with a blank or unknown unit were not scaled to volts: ${showList(labels)}. Give it with the unit option.`,
  };
}
