import { readdirSync } from "node:fs";
import { join } from "node:path";

export type PeerName = "mne" | "exg";

/** A generated recording. The file's extension picks its writer in peers/python/inputs.py. */
export interface InputSpec {
  file: string;
  channels: number;
  seconds: number;
  sfreq: number;
  /** A name for each channel; "EEG 001" and so on by default. Other labels need another file name. */
  labels?: string[];
}

/** How many times faster than a peer we must be, and would like to be. */
export interface Target {
  must?: number;
  goal?: number;
  /** Printed beside the figure, where the peer computes something else. */
  note?: string;
}

/** The call that is timed. Its result is compared with the reference peer's. */
export type Timed = (threads: number | undefined) => Promise<{ data: ArrayLike<number> }>;

/** The default export of each file in workloads/, whose name is the workload's. */
export interface Workload {
  title: string;
  input: InputSpec;
  /** The first is the reference for results. */
  peers: Partial<Record<PeerName, Target>>;
  /** The largest absolute difference allowed from the reference. */
  tolerance: number;
  /** What of the reference the tolerance is a share of, if it is not absolute. */
  relativeTo?: "sigma" | "largest";
  /** Does what is not timed, and returns what is. */
  prepare(path: string): Timed | Promise<Timed>;
}

/** The workloads asked for, or all. "read" stands for read-fif and any other read-*. */
export function loadWorkloads(wanted: string[]): Map<string, Workload> {
  const folder = join(__dirname, "../workloads");
  const known = readdirSync(folder).map((file) => file.replace(/\.ts$/, ""));
  const names = wanted.flatMap((word) => {
    const matches = known.filter((name) => name === word || name.startsWith(`${word}-`));
    if (matches.length === 0)
      throw new Error(`No workload is named "${word}". Choose from ${known.join(", ")}.`);
    return matches;
  });
  const workloads = new Map<string, Workload>();
  for (const name of wanted.length > 0 ? names : known) {
    workloads.set(name, require(join(folder, name)).default);
  }
  return workloads;
}
