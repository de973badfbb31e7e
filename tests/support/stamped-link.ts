// A device whose samples reach a computer in packets, over a link that stalls and loses some.

export interface Link {
  sfreq: number;
  seconds: number;
  /** Samples in a packet. */
  packet?: number;
  /** Whether a packet's stamps are dated back from its arrival at this rate; otherwise all are that arrival. */
  datedAt?: number;
  /** The mean of the delay, in seconds, which is exponentially distributed. */
  jitter?: number;
  /** Times at which the link is down, as [from, seconds]. Packets wait, and then come `catchUp` times as fast. */
  stalls?: number[][];
  catchUp?: number;
  /** Times whose packets never come, as [from, seconds]. */
  losses?: number[][];
  seed?: number;
}

/** For each sample that comes, its number on the device and its stamp. Sample 0 is taken at 0 s. */
export function simulateLink(link: Link): { numbers: number[]; stamps: number[] } {
  const { sfreq, seconds, packet = 1, datedAt, jitter = 0, stalls = [], catchUp = 20, losses = [] } = link;
  let state = (link.seed ?? 1) * 7919;
  // Park and Miller's generator.
  const random = (): number => {
    state = (state * 16_807) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const [numbers, stamps]: number[][] = [[], []];
  let free = Number.NEGATIVE_INFINITY;
  for (let first = 0; first + packet <= seconds * sfreq; first += packet) {
    const ready = (first + packet - 1) / sfreq;
    if (losses.some(([from, length]) => ready >= from && ready < from + length)) continue;
    let arrival = Math.max(ready - jitter * Math.log(random()), free + packet / sfreq / catchUp);
    for (const [from, length] of stalls)
      if (arrival >= from && arrival < from + length) arrival = from + length;
    free = arrival;
    for (let i = 0; i < packet; i++) {
      numbers.push(first + i);
      stamps.push(datedAt ? arrival - (packet - 1 - i) / datedAt : arrival);
    }
  }
  return { numbers, stamps };
}
