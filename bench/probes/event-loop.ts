import { execFileSync } from "node:child_process";
import { select } from "../harness/catalogue";
import { loopGaps } from "../harness/event-loop";
import { ensureInput } from "../harness/inputs";
import type { Probe } from "../harness/probe";
import { percentile } from "../harness/timing";

const BIG = ["hour", "resample", "luna", "read", "inverse"];
const CALLS = 3;

/**
 * A hypervisor may take a guest's free pages back, and then stops a whole core, timers and all, while it finds them
 * again. Another process meets those stops first.
 */
function claimPages(): void {
  execFileSync(process.execPath, ["-e", "new Uint8Array(2 ** 31).fill(1)"]);
}

async function printLongestHold(name: string): Promise<void> {
  const [workload] = select([name]).workloads.values();
  const call = await workload.prepare(ensureInput(workload.input));
  claimPages();
  let longest = 0;
  for (let i = 0; i < CALLS; i++)
    longest = Math.max(longest, percentile(await loopGaps(() => call(undefined)), 1));
  console.log(longest);
}

if (require.main === module) void printLongestHold(process.argv[2]);

export default {
  title: `the longest hold of the event loop in the first ${CALLS} calls of a process, which load the code too`,
  run: () =>
    [...select(BIG).workloads.keys()].map((name) => ({
      label: name,
      value: Number(
        execFileSync(process.execPath, [...process.execArgv, __filename, name], { encoding: "utf8" }),
      ),
      unit: "ms",
      most: 20,
    })),
} satisfies Probe;
