import { execFileSync } from "node:child_process";
import { select } from "../harness/catalogue";
import { watchLoop } from "../harness/event-loop";
import { ensureInput } from "../harness/inputs";
import type { Figure, Probe } from "../harness/probe";
import { percentile } from "../harness/timing";

const BIG = ["hour", "resample", "luna", "own", "read", "inverse"];
const CALLS = 3;

async function printLongest(name: string): Promise<void> {
  const [workload] = select([name]).workloads.values();
  const call = await workload.prepare(ensureInput(workload.input));
  const first = await watchLoop(() => call(undefined));
  const { gaps, holds, collections } = await watchLoop(async () => {
    for (let i = 0; i < CALLS; i++) await call(undefined);
  });
  console.log(JSON.stringify([holds, gaps, collections, first.holds].map((each) => percentile(each, 1))));
}

if (require.main === module) void printLongest(process.argv[2]);

function figuresOf(name: string): Figure[] {
  const args = [...process.execArgv, __filename, name];
  const [hold, gap, collection, first] = JSON.parse(
    execFileSync(process.execPath, args, { encoding: "utf8" }),
  );
  return [
    { label: `${name}; longest hold`, value: hold, unit: "ms", most: 20 },
    { label: `${name}; longest hold of the first call`, value: first, unit: "ms" },
    { label: `${name}; longest collection by V8`, value: collection, unit: "ms" },
    { label: `${name}; longest delay`, value: gap, unit: "ms" },
  ];
}

export default {
  title: `${CALLS} calls back to back, after a process's first, in which Node loads the addon and V8 compiles the code`,
  run: () => [...select(BIG).workloads.keys()].flatMap(figuresOf),
} satisfies Probe;
