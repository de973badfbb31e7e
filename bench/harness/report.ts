import { PEERS } from "./peers";
import { isMet, type ProbeResult } from "./probe";
import type { PeerResult, Result } from "./run";
import type { Timing } from "./timing";

const LABEL_WIDTH = 34;

function duration({ median }: Timing): string {
  const [scale, unit] = median >= 1 ? [1, "s"] : median >= 1e-3 ? [1e3, "ms"] : [1e6, "µs"];
  return `${Number((median * scale).toPrecision(3))} ${unit}`.padStart(9);
}

function verdict(word: string, target: number | undefined, ratio: number): string[] {
  return target === undefined ? [] : [`${word} ${target}× ${ratio >= target ? "met" : "MISSED"}`];
}

function peerLines(result: PeerResult, isSerial?: boolean): string[] {
  const { peer, version, variant, timing, ratio, must, goal, difference, note } = result;
  const label = `${PEERS[peer].label} ${version}, ${variant}`;
  const remarks = [
    `${ratio.allThreads.toFixed(1)}×${isSerial ? "" : ` (${ratio.oneThread.toFixed(1)}× on one thread)`}`,
    ...verdict("must", must, ratio.allThreads),
    ...verdict("goal", goal, ratio.allThreads),
    `differs by ${difference.toPrecision(2)}`,
  ];
  return [
    `  ${label.padEnd(LABEL_WIDTH)}${duration(timing)}   ${remarks.join("; ")}`,
    ...(note ? [`    ${note}`] : []),
  ];
}

export function formatResult(result: Result): string {
  const { name, title, oneThread, allThreads, isSerial, flop, beside, peers, tolerance, agrees } = result;
  const check = agrees
    ? `within ${tolerance} of the reference`
    : `WRONG: over ${tolerance} from the reference`;
  const line = (label: string, timing: Timing): string =>
    `  ${`exg-native, ${label}`.padEnd(LABEL_WIDTH)}${duration(timing)}` +
    (flop ? `   ${(flop / timing.median / 1e9).toFixed(1)} GFLOP/s` : "");
  return [
    `${name}: ${title}`,
    `${line(isSerial ? "one thread" : "all threads", allThreads)}   ${agrees === null ? "not compared" : check}`,
    ...(isSerial ? [] : [line("one thread", oneThread)]),
    ...Object.entries(beside).map(([label, timing]) => line(label, timing)),
    ...peers.flatMap((peer) => peerLines(peer, isSerial)),
  ].join("\n");
}

export function formatProbe({ name, title, figures }: ProbeResult): string {
  const width = Math.max(...figures.map(({ label }) => label.length));
  const lines = figures.map((figure) => {
    const { label, value, unit, most } = figure;
    const shown = Number.isInteger(value) ? value : Number(value.toPrecision(3));
    const bound = most === undefined ? "" : `   at most ${most} ${isMet(figure) ? "met" : "MISSED"}`;
    return `  ${label.padEnd(width)}${String(shown).padStart(9)} ${unit}${bound}`;
  });
  return [`${name}: ${title}`, ...lines].join("\n");
}
