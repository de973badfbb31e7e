import { nanosPerSample, noiseRecording } from "../harness/noise";
import type { Figure, Probe } from "../harness/probe";

const SECONDS = 600;

export default {
  title: "preprocess(rec), float32, 10 min: the time for each input sample",
  async run() {
    const figures: Figure[] = [];
    for (const sfreq of [256, 250]) {
      for (const channels of [1, 21, 256]) {
        const value = await nanosPerSample(noiseRecording(channels, SECONDS * sfreq, sfreq), 0.5);
        figures.push({ label: `${channels} ch at ${sfreq} Hz`, value, unit: "ns" });
      }
    }
    return figures;
  },
} satisfies Probe;
