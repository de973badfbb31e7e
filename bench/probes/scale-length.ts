import { nanosPerSample, noiseRecording } from "../harness/noise";
import type { Figure, Probe } from "../harness/probe";

const SIZES = [
  { channels: 64, minutes: 6, sfreq: 256 },
  { channels: 64, minutes: 1, sfreq: 1000 },
  { channels: 8, minutes: 60, sfreq: 250 },
];

export default {
  title: "preprocess(rec), float32: the time for ten times the length",
  async run() {
    const figures: Figure[] = [];
    for (const { channels, minutes, sfreq } of SIZES) {
      const short = await nanosPerSample(noiseRecording(channels, minutes * 60 * sfreq, sfreq));
      const long = await nanosPerSample(noiseRecording(channels, minutes * 600 * sfreq, sfreq));
      const label = `${channels} ch at ${sfreq} Hz; ${10 * minutes} min over ${minutes} min`;
      figures.push({ label, value: (10 * long) / short, unit: "×", most: 13 });
    }
    return figures;
  },
} satisfies Probe;
