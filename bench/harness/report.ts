import { PEERS } from "./peers";
import type { PeerResult, Result } from "./run";
import type { Timing } from "./timing";

function duration({ median }: Timing): string {
  const [scale, unit] = median >= 1 ? [1, "s"] : median >= 1e-3 ? [1e3, "ms"] : [1e6, "µs"];
  return `${Number((median * scale).toPrecision(3))} ${unit}`.padStart(9);
}

function verdict(word: string, target: number | undefined, ratio: number): string[] {
  return target === undefined ? [] : [`${word} ${target}× ${ratio >= target ? "met" : "MISSED"}`];
}

function peerLines(result: PeerResult): string[] {
  const { peer, version, variant, timing, ratio, must, goal, difference, note } = result;
  const label = `${PEERS[peer].label} ${version}, ${variant}`;
  const remarks = [
    `${ratio.allThreads.toFixed(1)}× (${ratio.oneThread.toFixed(1)}× on one thread)`,
    ...verdict("must", must, ratio.allThreads),
    ...verdict("goal", goal, ratio.allThreads),
    `differs by ${difference.toPrecision(2)}`,
  ];
  return [
    `  ${label.padEnd(30)}${duration(timing)}   ${remarks.join("; ")}`,
    ...(note ? [`    ${note}`] : []),
  ];
}

export function formatResult(result: Result): string {
  const { name, title, oneThread, allThreads, peers, tolerance, agrees } = result;
  const check = agrees
    ? `within ${tolerance} of the reference`
    : `WRONG: over ${tolerance} from the reference`;
  return [
    `${name}: ${title}`,
    `  ${"exg-native, all threads".padEnd(30)}${duration(allThreads)}   ${agrees === null ? "not compared" : check}`,
    `  ${"exg-native, one thread".padEnd(30)}${duration(oneThread)}`,
    ...peers.flatMap(peerLines),
  ].join("\n");
}
