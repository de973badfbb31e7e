// Carries `reliable` through the stages whose outputs are not their inputs one for one.

/** Output `j` lies at the input `start + j × step`, and depends on those from `before` it to `after` it. */
export interface Reach {
  before: number;
  after: number;
  step?: number;
  start?: number;
  /** No output lies at or past this input. */
  end?: number;
  /** Whether the start is padded with a reflection, so that the first outputs depend on later inputs. */
  mirrors?: boolean;
  /** Channels that pass by, and depend on their own input alone. */
  passing?: Int32Array;
}

/** The mask of a chunk, and the place of its first sample in the stream. */
export interface PlacedMask {
  mask: Uint8Array;
  nChan: number;
  isPlanar: boolean;
  first: number;
}

interface Run {
  from: number;
  /** The last sample of it. */
  to: number;
}

/** The unreliable inputs that an output to come may still depend on. There are few, so they are kept as runs. */
export class UnreliableRuns {
  readonly #runs = new Map<number, Run[]>();

  take({ mask, nChan, isPlanar, first }: PlacedMask): void {
    const times = mask.length / nChan;
    for (let at = mask.indexOf(0); at >= 0; at = mask.indexOf(0, at + 1)) {
      const channel = isPlanar ? Math.floor(at / times) : at % nChan;
      const time = first + (isPlanar ? at % times : Math.floor(at / nChan));
      const runs = this.#runs.get(channel);
      const last = runs?.at(-1);
      if (last?.to === time - 1) last.to = time;
      else if (runs) runs.push({ from: time, to: time });
      else this.#runs.set(channel, [{ from: time, to: time }]);
    }
  }

  /** Clears the outputs that depend on an unreliable input. */
  mark({ mask, nChan, isPlanar, first }: PlacedMask, reach: Reach): void {
    const { step = 1, start = 0, end = Number.POSITIVE_INFINITY } = reach;
    const times = mask.length / nChan;
    for (const [channel, runs] of this.#runs) {
      const { before, after } = reach.passing?.includes(channel) ? { before: 0, after: 0 } : reach;
      let j = 0;
      for (const { from, to } of runs) {
        const lowest = reach.mirrors && from <= before ? 0 : Math.ceil((from - after - start) / step);
        const highest = Math.min(Math.floor((to + before - start) / step) - first, times - 1);
        for (j = Math.max(j, lowest - first); j <= highest; j++)
          mask[isPlanar ? channel * times + j : j * nChan + channel] = 0;
      }
    }
    const next = start + (first + times) * step;
    this.forget(next < end ? next - reach.before - 1 : Number.POSITIVE_INFINITY);
  }

  /** The unreliable samples of all channels among `length` from `start` on. */
  count(start: number, length: number): number {
    let count = 0;
    for (const runs of this.#runs.values()) {
      for (const { from, to } of runs)
        count += Math.max(Math.min(to + 1, start + length) - Math.max(from, start), 0);
    }
    return count;
  }

  /** Drops the runs that end before the input `time`. */
  forget(time: number): void {
    for (const [channel, runs] of this.#runs) {
      const kept = runs.findIndex(({ to }) => to >= time);
      if (kept < 0) this.#runs.delete(channel);
      else runs.splice(0, kept);
    }
  }
}
