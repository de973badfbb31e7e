import { ensureInput } from "../harness/inputs";
import { peakRss } from "../harness/memory";
import type { Probe } from "../harness/probe";
import hour from "../workloads/hour";

export default {
  title: "the first call of the hour workload in a fresh process",
  async run() {
    const call = hour.prepare(ensureInput(hour.input));
    const before = process.memoryUsage.rss();
    const { data } = await call(undefined);
    const growth = peakRss() - before;
    return [
      { label: "the result", value: data.byteLength / 2 ** 20, unit: "MiB" },
      { label: "peak RSS grew by", value: growth / 2 ** 20, unit: "MiB" },
      { label: "growth over the result's size", value: growth / data.byteLength, unit: "×", most: 2.5 },
    ];
  },
} satisfies Probe;
