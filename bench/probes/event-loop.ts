import { select } from "../harness/catalogue";
import { loopGaps } from "../harness/event-loop";
import { ensureInput } from "../harness/inputs";
import type { Figure, Probe } from "../harness/probe";
import { percentile } from "../harness/timing";

const BIG = ["hour", "resample", "luna", "read", "inverse"];
const CALLS = 3;

export default {
  title: `the longest hold of the event loop in ${CALLS} calls, the first included`,
  async run() {
    const figures: Figure[] = [];
    for (const [name, workload] of select(BIG).workloads) {
      const call = await workload.prepare(ensureInput(workload.input));
      let longest = 0;
      for (let i = 0; i < CALLS; i++)
        longest = Math.max(longest, percentile(await loopGaps(() => call(undefined)), 1));
      figures.push({ label: name, value: longest, unit: "ms", most: 20 });
    }
    return figures;
  },
} satisfies Probe;
