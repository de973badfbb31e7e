// The live form of the rule in lib/model/stamps/losses.ts. A stream can't wait for its end, so a delay is taken as never
// to be made up once it has held steady. While it falls, or the link stalls again, it may still be a burst.

import { SLOWEST_CATCH_UP } from "../../model/stamps/losses";

/** Seconds for which a delay must hold: as long as it is, within these. The most spans several of the longest packets. */
const PATIENCE = { least: 0.5, most: 2 };
/** The samples of a packet share its delay to within this many seconds, so one late packet is no steady delay. */
const SAME_DELAY = 1e-5;
const LEAST_PACKETS = 4;

export class DelayWatch {
  /** Of the late sample and those after it. */
  readonly delays: number[] = [];
  readonly #patience: number;
  #packets = 1;

  /** The delay has been about `level` from the time `since`. One up to `threshold` is on time. */
  constructor(
    private level: number,
    private since: number,
    private readonly threshold: number,
    private readonly jitter: number,
  ) {
    this.#patience = Math.min(Math.max(level, PATIENCE.least), PATIENCE.most);
  }

  /** Takes the next sample's delay, unless it shows that the wait is over. */
  hasSettled(delay: number, arrival: number): boolean {
    const { delays, level, threshold } = this;
    const isFalling = delay < level - Math.max(threshold, SLOWEST_CATCH_UP * PATIENCE.most);
    const isStall = delay > level + Math.max(2 * threshold, PATIENCE.least);
    if (isFalling || isStall) [this.level, this.since] = [delay, arrival];
    const hasPackets = this.#packets >= LEAST_PACKETS || this.jitter < SAME_DELAY;
    if (arrival > this.since + (hasPackets ? this.#patience : PATIENCE.most)) return true;
    if (Math.abs(delay - delays[delays.length - 1]) > SAME_DELAY) this.#packets++;
    delays.push(delay);
    return false;
  }
}
