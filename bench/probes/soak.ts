import { setTimeout } from "node:timers/promises";
import { preprocess } from "exg-native";
import { ensureInput, SMALL_FIF } from "../harness/inputs";
import { MIB, peakRss } from "../harness/memory";
import type { Probe } from "../harness/probe";

const [CALLS, IN_FLIGHT, ROUNDS] = [10_000, 64, 3];

export default {
  title: `preprocess(path) of the small file, ${IN_FLIGHT} in flight, at 20 target rates: RSS after each 10,000 calls and a collection`,
  async run() {
    const path = ensureInput(SMALL_FIF);
    const sizes: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      let started = 0;
      const caller = async (): Promise<void> => {
        while (started < CALLS) await preprocess(path, { targetSfreq: 256 - (started++ % 20) });
      };
      await Promise.all(Array.from({ length: IN_FLIGHT }, caller));
      gc?.();
      await setTimeout(100);
      sizes.push(process.memoryUsage.rss() / MIB);
    }
    return [
      ...sizes.map((value, i) => ({ label: `after ${10 * (i + 1)},000`, value, unit: "MiB" })),
      { label: "peak", value: peakRss() / MIB, unit: "MiB" },
      {
        label: "growth in the last 10,000",
        value: sizes[ROUNDS - 1] - sizes[ROUNDS - 2],
        unit: "MiB",
        most: 16,
      },
    ];
  },
} satisfies Probe;
