// A probe measures what is no ratio to a peer, such as latency or memory. Each runs in a process of its own,
// with `gc` exposed, so that what ran before it leaves no mark.
import { execFileSync } from "node:child_process";
import { join } from "node:path";

export interface Figure {
  label: string;
  value: number;
  unit: string;
  /** The target, if there is one. */
  most?: number;
}

/** The default export of each file in probes/, whose name is the probe's. It prints nothing to stdout. */
export interface Probe {
  title: string;
  run(): Figure[] | Promise<Figure[]>;
}

export interface ProbeResult {
  name: string;
  title: string;
  figures: Figure[];
}

export const isMet = ({ value, most }: Figure): boolean => most === undefined || value <= most;

export function runProbe(name: string): ProbeResult {
  const args = [...process.execArgv, "--expose-gc", __filename, name];
  return JSON.parse(
    execFileSync(process.execPath, args, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }),
  );
}

async function report(name: string): Promise<void> {
  const probe: Probe = require(join(__dirname, "../probes", name)).default;
  console.log(JSON.stringify({ name, title: probe.title, figures: await probe.run() }));
}

if (require.main === module) void report(process.argv[2]);
