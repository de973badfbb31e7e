// The generated parts of the pages, as Markdown that Biome then aligns.
import type { Accuracy } from "../accuracy/measure";
import { LIMIT_NAMES, type Limits, shares } from "../harness/limits";
import { isMet, type ProbeResult } from "../harness/probe";
import { duration, exponent, fastest, formatMachine, outcome, percent, rounded } from "../harness/report";
import type { PeerResult, Result } from "../harness/run";
import type { Machine } from "../harness/saved";
import { WITH_OUT } from "../harness/workload";

const HEADLINE = ["small", "hour", "resample", "luna", "read-edf", "align", "inverse"];

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

const times = (ratio: number): string => `${ratio.toFixed(1)}×`;
const target = (line: number | undefined, ratio: number): string =>
  line === undefined ? "" : `${line}× ${outcome(ratio >= line)}`;

function peerRow({ name, isSerial }: Result, peer: PeerResult): string[] {
  const { label, version, variant, timing, ratio, must, goal, difference, note = "" } = peer;
  return [
    name,
    `${label} ${version}, ${variant}`,
    duration(timing),
    fastest(timing),
    times(ratio.allThreads),
    isSerial ? "" : times(ratio.oneThread),
    target(must, ratio.allThreads),
    target(goal, ratio.allThreads),
    exponent(difference),
    note,
  ];
}

export function speedTable(results: Result[]): string {
  const ours = results.map(
    ({ name, title, allThreads, oneThread, beside, isSerial, tolerance, relativeTo, agrees }) => [
      name,
      title,
      duration(allThreads),
      fastest(allThreads),
      isSerial ? "" : duration(oneThread),
      beside[WITH_OUT] ? duration(beside[WITH_OUT]) : "",
      `${exponent(tolerance)}${{ sigma: " σ", largest: " of the largest", none: "" }[relativeTo ?? "none"]} ${agrees === null ? "not compared" : outcome(agrees)}`,
    ],
  );
  const peers = results.flatMap((result) => result.peers.map((peer) => peerRow(result, peer)));
  return [
    table(
      ["workload", "what is timed", "median", "fastest", "on one thread", "with `out`", "tolerance"],
      ours,
    ),
    table(
      [
        "workload",
        "peer",
        "its median",
        "its fastest",
        "ratio",
        "on one thread",
        "must",
        "goal",
        "differs by",
        "note",
      ],
      peers,
    ),
  ].join("\n\n");
}

export function hardware(machine: Machine, { oneThread, allThreads }: Limits): string {
  const rows = LIMIT_NAMES.map(([key, label, unit]) => [
    label,
    ...[oneThread, allThreads].map((rates) => `${rounded(rates[key] / 1e9)} ${unit}`),
  ]);
  return `${formatMachine(machine)}\n\n${table(["limit", "one core", "all cores"], rows)}`;
}

export function shareTable(results: Result[], limits: Limits): string {
  const rows = results.flatMap(({ name, cost, allThreads, isSerial }) => {
    if (!cost) return [];
    const { FMA, read, copy, fresh } = shares(
      cost,
      allThreads.median,
      isSerial ? limits.oneThread : limits.allThreads,
    );
    const goal = cost.goal === undefined ? "" : `, goal ${percent(cost.goal)} ${outcome(FMA >= cost.goal)}`;
    const amounts = [cost.flop, cost.read, cost.written].map((amount) => rounded(amount / 1e6));
    return [
      [
        name,
        `${cost.formula}; ${cost.precision}`,
        ...amounts,
        percent(FMA) + goal,
        ...[read, copy, fresh].map(percent),
      ],
    ];
  });
  return table(
    ["workload", "flop counted", "MFLOP", "MB in", "MB out", "FMA", "read", "copy", "fresh"],
    rows,
  );
}

export function probeTables(probes: ProbeResult[]): string {
  const section = ({ name, title, figures }: ProbeResult): string => {
    const rows = figures.map((figure) => [
      figure.label,
      `${rounded(figure.value)} ${figure.unit}`,
      figure.most === undefined ? "" : `${figure.most} ${outcome(isMet(figure))}`,
    ]);
    return `**${name}**: ${title}.\n\n${table(["figure", "measured", "at most"], rows)}`;
  };
  return probes.map(section).join("\n\n");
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
  const rows = HEADLINE.flatMap((name) => results.filter((result) => result.name === name)).map(
    ({ title, allThreads, peers }) => [
      title,
      duration(allThreads),
      peers
        .map(({ label, ratio, note }) => `${times(ratio.allThreads)} ${label}${note ? "†" : ""}`)
        .join(", "),
    ],
  );
  const caption = `Lone calls, with the allocation of their results, on ${threads} cores (${cpu}). † The peer's computation differs; see [Performance](docs/performance.md).`;
  return `${table(["workload", "time", "speed over the peers"], rows)}\n\n${caption}`;
}
