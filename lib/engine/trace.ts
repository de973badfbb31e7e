// What a run has read and computed, so that its plan can be kept.

import type { Stretch } from "../model/segments";
import type { JobArgs } from "../native/jobs";
import type { Block, Store } from "./rows/rows";

export interface Read {
  store: Store;
  rows: readonly number[];
  stretch: Stretch;
  block: Block;
}

export interface TracedJob {
  name: string;
  args: JobArgs;
  size: number;
  /** The last read before it. */
  read: Read | undefined;
}

/** A run of more jobs than this is no single pass. */
const MOST_JOBS = 2;

export class Trace {
  /** Without those that only decode or probe a file. Undefined once there are too many. */
  jobs: TracedJob[] | undefined = [];
  /** The reads that cost something, as those of samples in memory don't. */
  costlyReads = 0;
  #last: Read | undefined;
  #openReads = 0;

  readonly onJob = (name: string, args: JobArgs, size: number): void => {
    if (this.#openReads > 0 || name === "gatherProbes") return;
    if (this.jobs?.length === MOST_JOBS) this.jobs = undefined;
    this.jobs?.push({ name, args, size, read: this.#last });
  };

  beginRead(): void {
    this.#openReads++;
  }

  endRead(read: Read): void {
    this.#openReads--;
    if (!read.store.isHeld) this.costlyReads++;
    this.#last = read;
  }
}
