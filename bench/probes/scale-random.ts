import { preprocess } from "exg-native";
import { nanosPerSample, noiseRecording, seeded } from "../harness/noise";
import type { Figure, Probe } from "../harness/probe";
import { summarize } from "../harness/timing";

const [CHANNELS, LENGTHS] = [21, 20];
const [SHORTEST, LONGEST] = [15_000, 900_000];

/** A server seldom sees a length twice, so the call that makes the plans is shown beside the warm ones. */
async function sweep(sfreq: number, name: string): Promise<Figure[]> {
  const random = seeded(2024);
  const first: number[] = [];
  const warm: number[] = [];
  const lengths = Array.from({ length: LENGTHS }, () =>
    Math.round(SHORTEST + random() * (LONGEST - SHORTEST)),
  );
  for (const length of lengths) {
    const recording = noiseRecording(CHANNELS, length, sfreq);
    const start = performance.now();
    await preprocess(recording);
    first.push((1e6 * (performance.now() - start)) / recording.data.length);
    warm.push(await nanosPerSample(recording, 0.2));
  }
  const [{ median }, worst] = [summarize(warm), Math.max(...warm)];
  return [
    { label: `${name}; median for each sample`, value: median, unit: "ns" },
    { label: `${name}; the same for first calls`, value: summarize(first).median, unit: "ns" },
    {
      label: `${name}; worst (${lengths[warm.indexOf(worst)]} samples) over median`,
      value: worst / median,
      unit: "×",
      most: 2.5,
    },
  ];
}

export default {
  title: "preprocess(rec), float32, 21 ch: twenty seeded lengths from 15,000 to 900,000 samples",
  run: async () => [...(await sweep(256, "not resampled")), ...(await sweep(250, "from 250 Hz"))],
} satisfies Probe;
