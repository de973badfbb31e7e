import { invalid } from "./errors";
import type { Picks } from "./options";
import { show, showList, suggestion } from "./text";

export { selectChannels } from "./channel-fields";

export interface Channels {
  chNames: readonly string[];
  chTypes: readonly string[];
}

const MEG = ["mag", "grad"];
const FNIRS = ["hbo", "hbr", "fnirs_cw_amplitude", "fnirs_fd_ac_amplitude", "fnirs_fd_phase", "fnirs_od"];
/** What MNE-Python calls data channels: the ones that measure the brain. */
const DATA = ["eeg", "csd", "seeg", "ecog", "dbs", "ref_meg", ...MEG, ...FNIRS];
const OTHER = [
  "stim",
  "eog",
  "ecg",
  "emg",
  "misc",
  "resp",
  "bio",
  "gsr",
  "temperature",
  "chpi",
  "exci",
  "ias",
];
const RARE = ["syst", "dipole", "gof", "eyegaze", "pupil"];

export const CHANNEL_TYPES: ReadonlySet<string> = new Set([...DATA, ...OTHER, ...RARE]);

const GROUPS = new Map([
  ["meg", MEG],
  ["fnirs", FNIRS],
  ["data", DATA],
  ["all", [...CHANNEL_TYPES]],
]);

export function range(length: number): number[] {
  const indices: number[] = [];
  for (let i = 0; i < length; i++) indices.push(i);
  return indices;
}

export function indicesOfTypes({ chTypes }: Channels, types: readonly string[]): number[] {
  const indices: number[] = [];
  for (let i = 0; i < chTypes.length; i++) if (types.includes(chTypes[i])) indices.push(i);
  return indices;
}

/** The brain channels or, in a recording without any (ECG, EMG), all but the stimulus channels. */
export function dataChannels(channels: Channels): number[] {
  const data = indicesOfTypes(channels, DATA);
  return data.length > 0 ? data : withoutStim(channels, range(channels.chTypes.length));
}

export function withoutStim({ chTypes }: Channels, indices: readonly number[]): number[] {
  return indices.filter((i) => chTypes[i] !== "stim");
}

export function foldName(name: string): string {
  return name.replace(/\s/g, "").toUpperCase();
}

/** A look-up by name: the exact spelling wins, then a single match without regard to case and spaces. */
export function nameFinder(chNames: readonly string[]): (name: string) => number | undefined {
  const exact = new Map(chNames.map((name, i) => [name, i]));
  let folded: string[] | undefined;
  return (name) => {
    if (exact.has(name)) return exact.get(name);
    folded ??= chNames.map(foldName);
    const key = foldName(name);
    const first = folded.indexOf(key);
    const last = folded.lastIndexOf(key);
    if (first === last) return first < 0 ? undefined : first;
    throw invalid(
      `${show(name)} could be ${show(chNames[first])} or ${show(chNames[last])}. Spell it exactly.`,
    );
  };
}

function unknownChannel(name: string, chNames: readonly string[], option: string): Error {
  const hint = suggestion(name, chNames);
  return invalid(
    `${option}: no channel is named ${show(name)}.${hint} The channels are ${showList(chNames)}.`,
  );
}

/** The index of each name. `option` says where the names came from, for the error about an unknown one. */
export function indicesOfNames(
  chNames: readonly string[],
  wanted: readonly string[],
  option: string,
): number[] {
  if (wanted.length === 0) return [];
  const find = nameFinder(chNames);
  return wanted.map((name) => {
    const found = find(name);
    if (found === undefined) throw unknownChannel(name, chNames, option);
    return found;
  });
}

/** Channel indices in the order asked for, each once. May be empty; see `resolvePicks`. */
export function matchPicks(channels: Channels, picks: Picks, option: string): number[] {
  const { chNames } = channels;
  // The usual case, and all that presets ask.
  if (
    picks === "all" &&
    channels.chTypes.every((type) => CHANNEL_TYPES.has(type)) &&
    chNames.length > 0 &&
    !chNames.includes(picks)
  )
    return range(chNames.length);
  const find = nameFinder(chNames);
  const list = typeof picks === "string" ? [picks] : picks;
  const matches = list.map((pick): { indices: number[]; isType?: boolean } => {
    if (typeof pick === "number") {
      if (pick < chNames.length) return { indices: [pick] };
      throw invalid(`${option}: index ${pick} is out of range for ${chNames.length} channels.`);
    }
    // "ecg" is the type and "ECG" the channel of that name; each stands in for the other when that is absent.
    const types = GROUPS.get(pick.toLowerCase()) ?? [pick.toLowerCase()];
    const ofType = indicesOfTypes(channels, types);
    const isTypeWord = CHANNEL_TYPES.has(types[0]);
    const prefersType = ofType.length > 0 && pick === pick.toLowerCase() && !chNames.includes(pick);
    const named = prefersType ? undefined : find(pick);
    if (named !== undefined) return { indices: [named] };
    if (isTypeWord) return { indices: ofType, isType: true };
    throw unknownChannel(pick, chNames, option);
  });
  const indices = [...new Set(matches.flatMap((match) => match.indices))];
  // As in MNE, types alone keep the recording's order.
  return matches.every((match) => match.isType) ? indices.sort((a, b) => a - b) : indices;
}

/** As `matchPicks`, where picking nothing is an error. */
export function resolvePicks(channels: Channels, picks: Picks, option: string = "picks"): number[] {
  const indices = matchPicks(channels, picks, option);
  if (indices.length > 0) return indices;
  const present = showList([...new Set(channels.chTypes)]);
  throw invalid(`${option}: ${show(picks)} matches no channel. The channel types present are ${present}.`);
}

/** By default the data channels without MEG references, as in MNE. */
export function pickSensors(channels: Channels, wanted: Picks | undefined): number[] {
  if (wanted !== undefined) return resolvePicks(channels, wanted);
  const rows = dataChannels(channels).filter((row) => channels.chTypes[row] !== "ref_meg");
  return rows.length > 0 ? rows : resolvePicks(channels, "data");
}

/** As in MNE, a bad channel among `rows` stays only if `wanted` has its name or index. */
export function goodRows(
  { chNames, bads = [] }: { chNames: readonly string[]; bads?: readonly string[] },
  rows: readonly number[],
  wanted: Picks | undefined,
): number[] {
  const find = nameFinder(chNames);
  const named = new Set([wanted ?? []].flat().map((pick) => (typeof pick === "string" ? find(pick) : pick)));
  return rows.filter((row) => named.has(row) || !bads.includes(chNames[row]));
}

/** As `goodRows`, of which there must be one. */
export function withoutBads(
  caller: string,
  channels: Channels & { bads: readonly string[] },
  rows: readonly number[],
  wanted: Picks | undefined,
): number[] {
  const good = goodRows(channels, rows, wanted);
  if (good.length > 0) return good;
  throw invalid(`${caller}: no good channel is left. The bad ones are ${showList(channels.bads)}.`);
}
