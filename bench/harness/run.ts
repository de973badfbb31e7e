import type { Cost } from "./cost";
import { ensureInput } from "./inputs";
import { PEERS, runPeer } from "./peers";
import { measure, type Timing } from "./timing";
import type { PeerName, Target, Workload } from "./workload";

export interface PeerResult extends Target {
  peer: PeerName;
  label: string;
  version: string;
  variant: string;
  timing: Timing;
  /** The peer's median time over ours. */
  ratio: { oneThread: number; allThreads: number };
  /** The largest absolute difference between its result and ours, in the tolerance's terms. */
  difference: number;
}

export interface Result {
  name: string;
  title: string;
  oneThread: Timing;
  allThreads: Timing;
  isSerial?: boolean;
  cost?: Cost;
  beside: Record<string, Timing>;
  peers: PeerResult[];
  tolerance: number;
  relativeTo?: Workload["relativeTo"];
  /** Whether our result is within tolerance of the reference peer's; null if that peer was skipped. */
  agrees: boolean | null;
}

/** NaN if either side holds one, and infinite if the lengths differ: neither is within any tolerance. */
export function largestDifference(a: ArrayLike<number>, b: ArrayLike<number>): number {
  if (a.length !== b.length) return Number.POSITIVE_INFINITY;
  let largest = 0;
  for (let i = 0; i < a.length; i++) largest = Math.max(largest, Math.abs(a[i] - b[i]));
  return largest;
}

export function scaleOf(values: Float64Array, relativeTo: Workload["relativeTo"]): number {
  if (relativeTo === undefined) return 1;
  if (relativeTo === "largest") return values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}

export async function runWorkload(name: string, workload: Workload, skipped: PeerName[]): Promise<Result> {
  const { title, input, tolerance, relativeTo, isSerial, cost } = workload;
  const path = ensureInput(input);
  const call = await workload.prepare(path);
  const [oneThread, single] = await measure(() => call(1));
  const [allThreads, ours] = isSerial ? [oneThread, single] : await measure(() => call(undefined));
  if (largestDifference(single.data, ours.data) !== 0) {
    throw new Error(`${name}: the result holds NaN or depends on the thread count.`);
  }
  const beside: Record<string, Timing> = {};
  for (const [label, prepare] of Object.entries(workload.beside ?? {})) {
    const other = prepare(path);
    const [timing, result] = await measure(() => other(undefined));
    if (largestDifference(result.data, ours.data) !== 0)
      throw new Error(`${name}: the result differs ${label}.`);
    beside[label] = timing;
  }

  const targets = Object.entries(workload.peers) as [PeerName, Target][];
  const peers = targets
    .filter(([peer]) => !skipped.includes(peer))
    .map(([peer, target]): PeerResult => {
      const { values, ...run } = runPeer(peer, name, path, input);
      const { median } = run.timing;
      const ratio = { oneThread: median / oneThread.median, allThreads: median / allThreads.median };
      return {
        peer,
        label: PEERS[peer].label,
        ...target,
        ...run,
        ratio,
        difference: largestDifference(ours.data, values) / scaleOf(values, relativeTo),
      };
    });
  const reference = peers.find(({ peer }) => peer === targets[0][0]);
  const agrees = reference ? reference.difference <= tolerance : null;
  return { name, title, oneThread, allThreads, isSerial, cost, beside, peers, tolerance, relativeTo, agrees };
}
