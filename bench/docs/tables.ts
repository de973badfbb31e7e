// The generated parts of the pages, as Markdown that Biome then aligns.
import type { Accuracy } from "../accuracy/measure";
import { duration, exponent, formatMachine, outcome } from "../harness/report";
import type { PeerResult, Result } from "../harness/run";
import type { Machine } from "../harness/saved";

const HEADLINE = [
  "own",
  "models-labram",
  "small",
  "hour",
  "resample",
  "luna",
  "read-edf",
  "align",
  "inverse",
];

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

const times = (ratio: number): string => `${ratio.toFixed(1)}×`;

function peerRatios({ peers, realTime, yardstick }: Result, hasVersions: boolean): string {
  const cell = ({ label, version, ratio, note }: PeerResult): string =>
    `${times(ratio.allThreads)} ${label}${hasVersions ? ` ${version}` : ""}${note ? "†" : ""}`;
  return [
    ...(yardstick?.label === "own" ? [`${yardstick.ratio.toFixed(1)} times as long as own`] : []),
    ...(realTime ? [`${times(realTime.ratio)} real time`] : []),
    // The strongest peer comes first.
    ...peers.toSorted((a, b) => a.ratio.allThreads - b.ratio.allThreads).map(cell),
  ].join(", ");
}

export function speedTable(machine: Machine, results: Result[]): string {
  const rows = results.map((result) => [
    result.name,
    result.title,
    duration(result.allThreads),
    peerRatios(result, true),
  ]);
  return `${table(["workload", "what is timed", "time", "speed over the peers"], rows)}\n\n${formatMachine(machine)}`;
}

export function accuracyTable({ version, rows }: Accuracy): string {
  const cells = rows.map(({ name, dtype, error, bound, isMet }) => [
    name,
    dtype,
    exponent(error),
    `${exponent(bound)} ${outcome(isMet)}`,
  ]);
  return `Against MNE-Python ${version}.\n\n${table(["step", "samples", "error / σ", "bound / σ"], cells)}`;
}

export function headline({ cpu, threads }: Machine, results: Result[]): string {
  const rows = HEADLINE.flatMap((name) => results.filter((result) => result.name === name)).map((result) => [
    result.title,
    duration(result.allThreads),
    peerRatios(result, false),
  ]);
  const caption = `Lone calls, with the allocation of their results, on ${threads} cores (${cpu}). † The peer's computation differs; see [Performance](docs/performance.md).`;
  return `${table(["workload", "time", "speed over the peers"], rows)}\n\n${caption}`;
}
