import { join } from "node:path";
import { httpSource, openRaw } from "exg-native";
import { writeNoise } from "../harness/edf";
import type { Figure, Probe } from "../harness/probe";
import { DELAY_MS, eegSignals, withStore } from "../harness/store";

const [CHANNELS, SFREQ, MOST_MB] = [64, 256, 3];
const CASES = [
  ["EDF", "plain.edf", true],
  ["EDF+ without its annotations", "plus.edf", false],
  ["EDF+ with them", "plus.edf", true],
] as const;

export default {
  title: `openRaw and ten seconds by URL; ${CHANNELS} ch × 1 h × ${SFREQ} Hz, ${DELAY_MS} ms a request`,
  run: () =>
    withStore(async ({ folder, origin, traffic }) => {
      writeNoise(join(folder, "plain.edf"), eegSignals(CHANNELS, SFREQ), 3600);
      writeNoise(join(folder, "plus.edf"), eegSignals(CHANNELS, SFREQ), 3600, (s) =>
        s % 30 ? undefined : "note",
      );
      const figures: Figure[] = [];
      for (const [label, name, annotations] of CASES) {
        const start = performance.now();
        const raw = await openRaw(await httpSource(`${origin}/${name}`), { annotations });
        await raw.read({ start: 1800 * SFREQ, stop: 1810 * SFREQ });
        const time = performance.now() - start;
        const { bytes, requests } = await traffic();
        raw.close();
        figures.push(
          { label: `${label}; fetched`, value: bytes / 1e6, unit: "MB", most: MOST_MB },
          { label: `${label}; in`, value: requests, unit: "requests" },
          { label: `${label}; time`, value: time, unit: "ms" },
        );
      }
      return figures;
    }),
} satisfies Probe;
