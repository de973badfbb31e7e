import { readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { extensionOf } from "../formats/shared/companions";
import { ioError } from "../formats/shared/file-bytes";
import { FORMATS } from "../formats/table";
import { type ExgError, throwIfAborted } from "../model/errors";
import { isRecordingFolder, visitCompanions } from "./files";

/** A safetensors file in a folder is nearly always an earlier result. */
const SCANNED = new Set(
  FORMATS.flatMap(({ name, extensions }) => (name === "safetensors" ? [] : extensions)),
);
/** The tables and notes that come with BIDS and PhysioNet data sets. */
const SIDECAR =
  /(^|_)(channels|electrodes|events|participants|scans|sessions)\.tsv$|^(readme|license|changes|sha256sums)\.txt$/i;
const HEADER = /\.(fif|[av]hdr|hea|set)(\.gz)?$/i;
const COMPANION = /\.(eeg|[av]mrk|fdt|dat|atr|mat|xyz)(\.gz)?$/i;
/** Blackrock's events, and Nihon Kohden's electrode names, patient and log. */
const ATTACHMENT = /\.(nev|21e|pnt|log)$/i;
const HAS_ATTACHMENTS = /\.(ns\d|eeg)$/i;
/** MEG's cross-talk and calibration files are named like recordings. */
const BIDS_RECORDING = /^sub-(?!.*_acq-(crosstalk|calibration)_).*_(i?eeg|meg|emg)\.[^_]+$/;
const BIDS_SIDECAR = /\.(json|tsv|tsv\.gz)$/;
const NOT_RAW_DATA = new Set(["derivatives", "sourcedata", "code", "stimuli"]);
const PERHAPS_A_PART = /(-\d+|split-\d+.*)\.fif(\.gz)?$|\.txt$/i;

export interface Found {
  /** Each in its real folder, but under its own name: companions lie beside a link, not beside its target. */
  inputs: string[];
  unreadable: { path: string; error: ExgError }[];
}

function isRecordingName(name: string): boolean {
  return (
    SCANNED.has(extensionOf(name.replace(/\.gz$/i, ""))) && !SIDECAR.test(name) && !ATTACHMENT.test(name)
  );
}

const stemOf = (path: string): string => path.replace(/\.[^.]*(\.gz)?$/i, "");

/** Of the files of one folder, those that no other one reads. Only the content tells run-1.fif from a later part. */
async function withoutCompanions(all: string[], signal?: AbortSignal): Promise<string[]> {
  const owners = new Set(all.filter((path) => HAS_ATTACHMENTS.test(path)).map(stemOf));
  const paths = all.filter((path) => !(ATTACHMENT.test(path) && owners.has(stemOf(path))));
  if (!paths.some((path) => COMPANION.test(path) || PERHAPS_A_PART.test(basename(path)))) return paths;
  const headers = paths.filter((path) => HEADER.test(path)).sort((a, b) => a.length - b.length);
  const stems = new Set(headers.map(stemOf));
  const claimed = new Set(paths.filter((path) => COMPANION.test(path) && stems.has(stemOf(path))));
  for (const header of headers) {
    throwIfAborted(signal);
    if (claimed.has(header)) continue;
    const claim = async (path: string): Promise<unknown> => path === header || claimed.add(path);
    // A damaged file is reported when its turn comes.
    await visitCompanions(header, claim, signal).catch(() => undefined);
  }
  return paths.filter((path) => !claimed.has(path));
}

/**
 * The recordings among and under `given`. No folder is entered twice, nor `outputFolder` unless it is given.
 * With `bids`, a search finds only the raw recordings of data sets.
 */
export async function findRecordings(
  given: readonly string[],
  outputFolder: string,
  signal?: AbortSignal,
  bids: boolean = false,
): Promise<Found> {
  const byFolder = new Map<string, Set<string>>();
  const entered = new Set<string>();
  const unreadable: Found["unreadable"] = [];
  const add = (folder: string, name: string): void => {
    byFolder.set(folder, (byFolder.get(folder) ?? new Set<string>()).add(join(folder, name)));
  };
  const report = (path: string, cause: unknown): void => {
    throwIfAborted(signal);
    unreadable.push({ path, error: ioError("read", path, cause) });
  };
  const scan = async (path: string, isGiven: boolean): Promise<void> => {
    throwIfAborted(signal);
    const folder = await realpath(path);
    if (entered.has(folder) || (folder === outputFolder && !isGiven)) return;
    entered.add(folder);
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      if (entry.name.startsWith(".")) continue;
      const child = join(folder, entry.name);
      const kind = entry.isSymbolicLink() ? await stat(child).catch(() => entry) : entry;
      if (kind.isDirectory() && !isRecordingFolder(child)) {
        if (!(bids && NOT_RAW_DATA.has(entry.name)))
          await scan(child, false).catch((cause) => report(child, cause));
      } else if (kind.isDirectory() || isRecordingName(entry.name)) {
        if (!bids || BIDS_RECORDING.test(entry.name)) add(folder, entry.name);
      }
    }
  };
  for (const path of given) {
    try {
      const whole = resolve(path);
      if (!(await stat(path)).isDirectory()) {
        if (!(bids && BIDS_SIDECAR.test(path))) add(await realpath(dirname(path)), basename(path));
      } else if (isRecordingFolder(whole)) add(await realpath(dirname(whole)), basename(whole));
      else await scan(path, true);
    } catch (cause) {
      report(resolve(path), cause);
    }
  }
  const inputs: string[][] = [];
  for (const paths of byFolder.values()) inputs.push(await withoutCompanions([...paths].sort(), signal));
  return { inputs: inputs.flat().sort(), unreadable };
}
