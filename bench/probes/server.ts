import { preprocess } from "exg-native";
import { watchLoop } from "../harness/event-loop";
import { ensureInput, SMALL_FIF } from "../harness/inputs";
import type { Figure, Probe } from "../harness/probe";
import { percentile } from "../harness/timing";

const SECONDS = 2;

async function serve(path: string, inFlight: number): Promise<Figure[]> {
  const latencies: number[] = [];
  const start = performance.now();
  let end = start;
  const client = async (): Promise<void> => {
    while (end - start < 1000 * SECONDS) {
      const sent = performance.now();
      await preprocess(path);
      end = performance.now();
      latencies.push(end - sent);
    }
  };
  const { gaps, holds } = await watchLoop(() => Promise.all(Array.from({ length: inFlight }, client)));
  const sorted = Float64Array.from(latencies).sort();
  return [
    { label: "throughput", value: (1000 * sorted.length) / (end - start), unit: "files/s" },
    { label: "latency, median", value: percentile(sorted, 0.5), unit: "ms" },
    { label: "latency, 95th percentile", value: percentile(sorted, 0.95), unit: "ms" },
    { label: "latency, 99th percentile", value: percentile(sorted, 0.99), unit: "ms" },
    { label: "event-loop delay, 99th percentile", value: percentile(gaps, 0.99), unit: "ms" },
    { label: "event-loop delay, longest", value: percentile(gaps, 1), unit: "ms" },
    { label: "event-loop hold, longest", value: percentile(holds, 1), unit: "ms", most: 20 },
  ].map((figure) => ({ ...figure, label: `${inFlight} in flight; ${figure.label}` }));
}

export default {
  title: `preprocess(path) on the small file, for ${SECONDS} s at each load`,
  async run() {
    const path = ensureInput(SMALL_FIF);
    await serve(path, 8);
    const figures: Figure[] = [];
    for (const inFlight of [1, 8, 64]) figures.push(...(await serve(path, inFlight)));
    return figures;
  },
} satisfies Probe;
