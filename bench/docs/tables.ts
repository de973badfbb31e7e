// The generated parts of the pages, as Markdown that Biome then aligns.
import type { Accuracy } from "../accuracy/measure";
import { duration, exponent, formatMachine, outcome } from "../harness/report";
import type { PeerResult, Result } from "../harness/run";
import type { Machine } from "../harness/saved";

const HEADLINE = ["own", "own-polyphase", "hour", "small", "resample", "align", "spikes", "riemann"];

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

/** The rows of the table that stands on a page, by their first cell. */
function rowsOn(page: string): Map<string, string[]> {
  const lines = page.split("\n").filter((line) => line.startsWith("|"));
  const rows = lines.slice(2).map((line) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
  return new Map(rows.map((row) => [row[0], row]));
}

/** A workload that was not run keeps its row in `drawn`, the table as it stands. */
export function speedTable(machine: Machine, results: Result[], drawn: string = ""): string {
  const rows = rowsOn(drawn);
  for (const result of results)
    rows.set(result.name, [result.name, result.title, duration(result.allThreads), peerRatios(result, true)]);
  const sorted = [...rows.values()].sort(([a], [b]) => a.localeCompare(b, "en"));
  return `${table(["workload", "what is timed", "time", "speed over the peers"], sorted)}\n\n${formatMachine(machine)}`;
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
