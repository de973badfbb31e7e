import { readFileSync } from "node:fs";

export const MIB = 2 ** 20;

export function peakRss(): number {
  if (process.platform !== "linux") return 1024 * process.resourceUsage().maxRSS;
  // Linux's maxRSS starts from the parent's.
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1]);
}
