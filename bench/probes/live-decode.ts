import { createStream, fitPipeline } from "exg-native";
import { simulateP300 } from "../../examples/simulated-p300";
import type { Figure, Probe } from "../harness/probe";
import { percentile } from "../harness/timing";

const STEPS = [
  { step: "filter", lFreq: 1, hFreq: 20, method: "iir", phase: "forward" },
  { step: "epochEvents", events: "annotations", tmin: -0.1, tmax: 0.8 },
  { step: "xdawnCovariances", estimator: "oas" },
  { step: "tangentSpace" },
  { step: "classify" },
] as const;
const CHUNK_SAMPLES = 10;
const MOST_US = 1000;

export default {
  title:
    "A fitted P300 pipeline on 8 ch × 250 Hz: from an epoch's last chunk of 10 samples to its probabilities",
  async run(): Promise<Figure[]> {
    const fitted = await fitPipeline(simulateP300(180, 1), STEPS);
    const { data, shape, sfreq, chNames, annotations } = simulateP300(1200, 2);
    const [channels, times] = shape;
    const stream = createStream(fitted, { chNames, sfreq });
    const waits: number[] = [];
    for (let at = 0, next = 0; at < times; at += CHUNK_SAMPLES) {
      const frames = new Float64Array(CHUNK_SAMPLES * channels).map(
        (_, i) => data[(i % channels) * times + at + Math.floor(i / channels)],
      );
      const markers = annotations[next]?.onset < (at + CHUNK_SAMPLES) / sfreq ? [annotations[next++]] : [];
      const chunk = { data: frames, shape: [CHUNK_SAMPLES, channels], sfreq, annotations: markers };
      const start = performance.now();
      const made = stream.process(chunk);
      if (made.shape[0] > 0) waits.push(1000 * (performance.now() - start));
    }
    // The first epochs count too, though their code is not yet compiled.
    const sorted = Float64Array.from(waits).sort();
    return [
      { label: `median of ${sorted.length} epochs`, value: percentile(sorted, 0.5), unit: "µs" },
      { label: "99th percentile", value: percentile(sorted, 0.99), unit: "µs", most: MOST_US },
    ];
  },
} satisfies Probe;
