import type { Cost } from "./cost";
import { ensureInput } from "./inputs";
import { PEERS, type RunningPeer, startPeer } from "./peers";
import {
  type Call,
  measure,
  ONE_CALL,
  speedRatio,
  summarize,
  type Timing,
  type Turn,
  takeTurn,
  turnsFor,
} from "./timing";
import { type PeerName, type Target, type Timed, WITH_OUT, type Workload } from "./workload";

export interface PeerResult extends Target {
  peer: PeerName;
  label: string;
  version: string;
  variant: string;
  timing: Timing;
  /** The peer's time over ours: of the medians or of the fastest runs, whichever is smaller. */
  ratio: { oneThread: number; allThreads: number; withOut?: number };
  /** The largest absolute difference between its result and ours, in the tolerance's terms. */
  difference: number;
}

export interface Result {
  name: string;
  title: string;
  oneThread: Timing;
  allThreads: Timing;
  isSerial?: boolean;
  /** `ratio` is the signal's length over our median time. */
  realTime?: Workload["realTime"] & { ratio: number };
  cost?: Cost;
  beside: Record<string, Timing>;
  /** `ratio` is our time over the yardstick's: of the medians or of the fastest runs, whichever is larger. */
  yardstick?: { label: string; most: number; timing: Timing; ratio: number };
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

interface Side {
  call: Call<{ data: ArrayLike<number> }>;
  seconds: number[];
}

const onThreads = (timed: Timed, threads?: number): Side["call"] =>
  Object.assign(() => timed(threads), { restore: timed.restore });

/** Our ways to make the call, by label, and the turns that each needs. */
async function ourSides(workload: Workload, path: string): Promise<[Map<string, Side>, Turn[]]> {
  const call = await workload.prepare(path);
  const sides = new Map<string, Side>();
  const add = (label: string, timed: Timed, threads?: number): unknown =>
    sides.set(label, { call: onThreads(timed, threads), seconds: [] });
  add("one thread", call, 1);
  if (!workload.isSerial) add("all threads", call);
  for (const [label, prepare] of Object.entries(workload.beside ?? {})) add(label, prepare(path));
  const { median } = await measure(onThreads(call), 0.05);
  return [sides, turnsFor(median)];
}

export async function runWorkload(
  name: string,
  workload: Workload,
  skipped: PeerName[],
  once = false,
): Promise<Result> {
  const { title, input, tolerance, relativeTo, isSerial, realTime, cost } = workload;
  const path = ensureInput(input);
  const [sides, turns] = await ourSides(workload, path);
  const targets = Object.entries(workload.peers) as [PeerName, Target][];
  const running: [PeerName, Target, RunningPeer][] = [];
  for (const [peer, target] of targets) {
    if (!skipped.includes(peer)) running.push([peer, target, await startPeer(peer, name, path, input)]);
  }
  const other = workload.yardstick?.prepare(path);
  const otherSide: Side | undefined = other && { call: () => other(undefined), seconds: [] };
  await otherSide?.call();
  for (const turn of once ? [ONE_CALL] : turns) {
    for (const side of [...sides.values(), ...(otherSide ? [otherSide] : [])])
      side.seconds = side.seconds.concat(await takeTurn(side.call, turn));
    for (const [, , peer] of running) await peer.takeTurn(turn);
  }

  const timings: Record<string, Timing> = {};
  let ours: ArrayLike<number> = [];
  for (const [label, { call, seconds }] of sides) {
    timings[label] = summarize(seconds);
    call.restore?.();
    const { data } = await call();
    // The next call overwrites a result that was made in place.
    if (label === "one thread") ours = call.restore ? new Float64Array(data) : data;
    if (largestDifference(data, ours) !== 0)
      throw new Error(`${name}, ${label}: the result holds NaN or differs.`);
  }
  const { "one thread": oneThread, "all threads": allThreads = oneThread, ...beside } = timings;
  const peers: PeerResult[] = [];
  for (const [peer, target, driver] of running) {
    const { values, ...run } = await driver.finish();
    const ratio = {
      oneThread: speedRatio(run.timing, oneThread),
      allThreads: speedRatio(run.timing, allThreads),
      withOut: beside[WITH_OUT] && speedRatio(run.timing, beside[WITH_OUT]),
    };
    const difference = largestDifference(ours, values) / scaleOf(values, relativeTo);
    peers.push({ peer, label: PEERS[peer].label, ...target, ...run, ratio, difference });
  }
  const reference = peers.find(({ peer }) => peer === targets[0][0]);
  const agrees = reference ? reference.difference <= tolerance : null;
  let yardstick: Result["yardstick"];
  if (workload.yardstick && otherSide) {
    const { label, most } = workload.yardstick;
    const timing = summarize(otherSide.seconds);
    yardstick = { label, most, timing, ratio: 1 / speedRatio(timing, allThreads) };
  }
  return {
    name,
    title,
    oneThread,
    allThreads,
    isSerial,
    realTime: realTime && { ...realTime, ratio: realTime.seconds / allThreads.median },
    cost,
    beside,
    yardstick,
    peers,
    tolerance,
    relativeTo,
    agrees,
  };
}
