import { ensureInput } from "../harness/inputs";
import { MIB, peakRss } from "../harness/memory";
import type { Probe } from "../harness/probe";
import own from "../workloads/own";

export default {
  title: "the first call of the own workload in a fresh process",
  async run() {
    const { data } = await own.prepare(ensureInput(own.input))(undefined);
    const peak = peakRss();
    return [
      { label: "the result", value: data.byteLength / MIB, unit: "MiB" },
      { label: "peak RSS, less the result", value: (peak - data.byteLength) / MIB, unit: "MiB", most: 250 },
    ];
  },
} satisfies Probe;
