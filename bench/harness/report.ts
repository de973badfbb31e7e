import type { Accuracy } from "../accuracy/measure";
import { LIMIT_NAMES, type Limits, type Rates, shares } from "./limits";
import { isMet, type ProbeResult } from "./probe";
import type { PeerResult, Result } from "./run";
import type { Machine } from "./saved";
import type { Timing } from "./timing";

const LABEL_WIDTH = 34;

export const outcome = (met: boolean): string => (met ? "met" : "MISSED");
export const rounded = (value: number): string =>
  String(Number.isInteger(value) ? value : Number(value.toPrecision(3)));
export const percent = (share: number): string => `${(100 * share).toFixed(0)}%`;

/** Results of unequal length differ by infinity, which JSON turns into null. */
export function exponent(value: number): string {
  if (!Number.isFinite(value)) return "not comparable";
  return value === 0 ? "0" : value.toExponential(1);
}

export function duration({ median }: Timing): string {
  const [scale, unit] = median >= 1 ? [1, "s"] : median >= 1e-3 ? [1e3, "ms"] : [1e6, "µs"];
  return `${rounded(median * scale)} ${unit}`;
}

export const fastest = (timing: Timing): string => duration({ ...timing, median: timing.min });
const medianAndFastest = (timing: Timing): string =>
  `${duration(timing).padStart(9)}${fastest(timing).padStart(9)}`;

function verdict(word: string, target: number | undefined, ratio: number): string[] {
  return target === undefined ? [] : [`${word} ${target}× ${outcome(ratio >= target)}`];
}

function peerLines(result: PeerResult, isSerial?: boolean): string[] {
  const { version, variant, timing, ratio, must, goal, mustWithOut, difference, note } = result;
  const label = `${result.label} ${version}, ${variant}`;
  const remarks = [
    `${ratio.allThreads.toFixed(1)}×${isSerial ? "" : ` (${ratio.oneThread.toFixed(1)}× on one thread)`}`,
    ...verdict("must", must, ratio.allThreads),
    ...verdict("goal", goal, ratio.allThreads),
    ...verdict(`with out ${ratio.withOut?.toFixed(1)}×, must`, mustWithOut, ratio.withOut ?? 0),
    `differs by ${exponent(difference)}`,
  ];
  return [
    `  ${label.padEnd(LABEL_WIDTH)}${medianAndFastest(timing)}   ${remarks.join("; ")}`,
    ...(note ? [`    ${note}`] : []),
  ];
}

function yardstickLines({ yardstick }: Result): string[] {
  if (!yardstick) return [];
  const { label, most, timing, ratio } = yardstick;
  const remark = `ours takes ${ratio.toFixed(2)} times as long; at most ${most} ${outcome(ratio <= most)}`;
  return [`  ${label.padEnd(LABEL_WIDTH)}${medianAndFastest(timing)}   ${remark}`];
}

function realTimeLines({ realTime }: Result): string[] {
  if (!realTime) return [];
  const { seconds, must, goal, ratio } = realTime;
  const remarks = [`${ratio.toFixed(1)}×`, ...verdict("must", must, ratio), ...verdict("goal", goal, ratio)];
  const timing = { median: seconds, min: seconds, runs: 1 };
  return [`  ${"real time".padEnd(LABEL_WIDTH)}${medianAndFastest(timing)}   ${remarks.join("; ")}`];
}

function shareText({ cost }: Result, { median }: Timing, rates: Rates): string {
  if (!cost) return "";
  const reached = shares(cost, median, rates);
  const parts = Object.entries(reached).map(([limit, share]) => `${limit} ${percent(share)}`);
  if (cost.goal) parts.push(`FMA goal ${percent(cost.goal)} ${outcome(reached.FMA >= cost.goal)}`);
  return `   ${(cost.flop / median / 1e9).toFixed(1)} GFLOP/s; ${parts.join(", ")}`;
}

export function formatResult(result: Result, limits: Limits): string {
  const { name, title, oneThread, allThreads, isSerial, cost, beside, peers, tolerance, agrees } = result;
  const check = agrees
    ? `within ${tolerance} of the reference`
    : `WRONG: over ${tolerance} from the reference`;
  const mega = (amount: number): string => rounded(amount / 1e6);
  const line = (
    label: string,
    timing: Timing,
    rates = isSerial ? limits.oneThread : limits.allThreads,
  ): string =>
    `  ${`exg-native, ${label}`.padEnd(LABEL_WIDTH)}${medianAndFastest(timing)}` +
    shareText(result, timing, rates);
  return [
    `${name}: ${title}`,
    ...(cost
      ? [
          `  ${mega(cost.flop)} MFLOP in ${cost.precision} (${cost.formula}); ${mega(cost.read)} MB in, ${mega(cost.written)} MB out`,
        ]
      : []),
    `${line(isSerial ? "one thread" : "all threads", allThreads)}   ${agrees === null ? "not compared" : check}`,
    ...(isSerial ? [] : [line("one thread", oneThread, limits.oneThread)]),
    ...Object.entries(beside).map(([label, timing]) => line(label, timing)),
    ...yardstickLines(result),
    ...realTimeLines(result),
    ...peers.flatMap((peer) => peerLines(peer, isSerial)),
  ].join("\n");
}

export function formatProbe({ name, title, figures }: ProbeResult): string {
  const width = Math.max(...figures.map(({ label }) => label.length));
  const lines = figures.map((figure) => {
    const { label, value, unit, most } = figure;
    const bound = most === undefined ? "" : `   at most ${most} ${outcome(isMet(figure))}`;
    return `  ${label.padEnd(width)}${rounded(value).padStart(9)} ${unit}${bound}`;
  });
  return [`${name}: ${title}`, ...lines].join("\n");
}

export function formatMachine({ version, isa, threads, cpu, memoryGiB, system, node }: Machine): string {
  return `exg-native ${version}, ${isa}, ${threads} threads; ${cpu}, ${memoryGiB} GiB; ${system}, Node ${node}.`;
}

export function formatLimits({ oneThread, allThreads }: Limits): string {
  const lines = LIMIT_NAMES.map(([key, label, unit]) => {
    const rates = [oneThread[key], allThreads[key]].map((rate) => rounded(rate / 1e9).padStart(9));
    return `  ${label.padEnd(LABEL_WIDTH)}${rates.join("")} ${unit}`;
  });
  return ["limits: this machine, on one core and on all", ...lines].join("\n");
}

export function formatAccuracy({ version, rows }: Accuracy): string {
  const lines = rows.map(
    ({ name, dtype, error, bound, isMet }) =>
      `  ${name.padEnd(LABEL_WIDTH)}${dtype} ${exponent(error).padStart(9)}   at most ${exponent(bound)} ${outcome(isMet)}`,
  );
  return [`accuracy: the largest difference from MNE-Python ${version}, over σ`, ...lines].join("\n");
}
