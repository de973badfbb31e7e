import { mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { runtime } from "exg-native";
import type { Cost } from "./cost";
import { PEERS_DIR, run, setUp } from "./peers";

/** Flop a second for the two precisions; bytes a second for the rest. A copy counts each byte twice. */
export type Rates = Record<"float32" | "float64" | "read" | "copy" | "fresh", number>;

export interface Limits {
  oneThread: Rates;
  allThreads: Rates;
}

export const LIMIT_NAMES: [key: keyof Rates, label: string, unit: string][] = [
  ["float32", "FMA peak, float32", "GFLOP/s"],
  ["float64", "FMA peak, float64", "GFLOP/s"],
  ["read", "reading memory", "GB/s"],
  ["copy", "copying, in plus out", "GB/s"],
  ["fresh", "writing fresh huge pages", "GB/s"],
];

function compile(isa: string): string {
  const source = join(__dirname, "../limits/limits.cc");
  const program = join(PEERS_DIR, `limits-${isa}`);
  if ((statSync(program, { throwIfNoEntry: false })?.mtimeMs ?? 0) > statSync(source).mtimeMs) return program;
  mkdirSync(PEERS_DIR, { recursive: true });
  const flags = [
    "-std=gnu++17",
    "-O3",
    "-ffp-contract=fast",
    "-pthread",
    ...(isa === "avx2" ? ["-mavx2", "-mfma"] : []),
  ];
  setUp("Install GCC or Clang, or set CXX.", () =>
    run(process.env.CXX ?? "c++", [...flags, source, "-o", program]),
  );
  return program;
}

export function measureLimits(): Limits {
  const { isa, threads } = runtime();
  const program = compile(isa);
  return { oneThread: JSON.parse(run(program, [1])), allThreads: JSON.parse(run(program, [threads])) };
}

/** The share of each limit that a call of so many seconds reaches. */
export function shares(
  cost: Cost,
  seconds: number,
  rates: Rates,
): Record<"FMA" | "read" | "copy" | "fresh", number> {
  return {
    FMA: cost.flop / seconds / rates[cost.precision],
    read: cost.read / seconds / rates.read,
    copy: (cost.read + cost.written) / seconds / rates.copy,
    fresh: cost.written / seconds / rates.fresh,
  };
}
