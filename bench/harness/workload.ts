import type { Cost } from "./cost";

export type PeerName =
  | "mne"
  | "exg"
  | "exg-luna"
  | "exg-source"
  | "numpy"
  | "scipy"
  | "ezmsg"
  | "wfdb"
  | "pyxdf"
  | "pyprep"
  | "yasa"
  | "meegkit"
  | "antropy"
  | "mne-connectivity"
  | "pyriemann";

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
  /** A must for the call that `beside` has under WITH_OUT. */
  mustWithOut?: number;
  /** Printed beside the figure, where the peer computes something else. */
  note?: string;
}

/** The label, in `beside`, of the call that fills an array which it is given. */
export const WITH_OUT = "with out";

/** The call that is timed. Its result is compared with the reference peer's. */
export interface Timed {
  (threads: number | undefined): Promise<{ data: ArrayLike<number> }>;
  /** For a call that works in place: puts its input back before each call, off the clock. */
  restore?: () => void;
}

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
  /** The call takes no `threads`, so it is timed once. */
  isSerial?: boolean;
  /** For a stream: the seconds of signal in one call, and how many times faster than those it is to be. */
  realTime?: { seconds: number; must: number; goal: number };
  /** The nominal work of one call, to set against the machine's limits. */
  cost?: Cost;
  /** Other ways to make the call, by label. They must give the same result, and enter no ratio but `mustWithOut`. */
  beside?: Record<string, (path: string) => Timed>;
  /** Another call of ours on the same input, and how many times its time this one may take. */
  yardstick?: { label: string; most: number; prepare(path: string): Timed };
  /** Does what is not timed, and returns what is. */
  prepare(path: string): Timed | Promise<Timed>;
}
