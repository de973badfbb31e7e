import { nameFinder } from "../../model/channels";
import { invalid } from "../../model/errors";
import { parseArgument, text } from "../../model/options";
import { show, showList } from "../../model/text";

/** The 10-10 system renamed four electrodes; clinical montages keep the old names. */
const OLD_NAMES: ReadonlyMap<string, string> = new Map([
  ["T7", "T3"],
  ["T8", "T4"],
  ["P7", "T5"],
  ["P8", "T6"],
]);

function withoutDots(name: string): string {
  let end = name.length;
  while (name[end - 1] === ".") end--;
  return name.slice(0, end);
}

/** A clinical label as its electrode, and the reference that it names, if any. */
export function splitLabel(label: string): { electrode: string; reference?: string } {
  const unprefixed = label
    .trim()
    .toUpperCase()
    .replace(/^EEG(\s|[._:-](?!(REF|LE)$))/, "");
  const name = withoutDots(unprefixed.replace(/\s/g, ""));
  const suffix = /-(REF|LE)$/.exec(name);
  return { electrode: withoutDots(name.slice(0, suffix?.index)), reference: suffix?.[1] };
}

/** "EEG T7-Ref" as "T3": upper case, with no prefix, reference, spaces or trailing dots, and the old names. */
export function normalizeChannelName(name: string): string {
  return splitLabel(parseArgument("normalizeChannelName", "the name", text, name))
    .electrode.split("-")
    .map((part) => OLD_NAMES.get(part) ?? part)
    .join("-");
}

/** A look-up of electrodes among clinical labels. The closest spelling wins, and a tie is an error. */
export function electrodeFinder(
  caller: string,
  chNames: readonly string[],
): (name: string) => number | undefined {
  const byName = nameFinder(chNames);
  const spellings = [(name: string): string => splitLabel(name).electrode, normalizeChannelName];
  const labels = spellings.map((spell) => chNames.map(spell));
  return (name) => {
    const named = byName(name);
    if (named !== undefined) return named;
    for (const [i, spell] of spellings.entries()) {
      const key = spell(name);
      const first = labels[i].indexOf(key);
      if (first < 0) continue;
      if (first === labels[i].lastIndexOf(key)) return first;
      const rivals = showList(chNames.filter((_, row) => labels[i][row] === key));
      throw invalid(`${caller}: ${show(name)} could be any of ${rivals}. Drop or rename all but one.`);
    }
    return undefined;
  };
}
