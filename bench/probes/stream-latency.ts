import type { StreamProcessor } from "exg-native";
import type { Figure, Probe } from "../harness/probe";
import { noiseChunks, PROCESSORS } from "../harness/streams";
import { percentile } from "../harness/timing";

const WARM_CHUNKS = 2000;
const TIMED_CHUNKS = 10_000;
/** What a chunk of 30 samples lasts at 30 kHz. */
const REAL_TIME_US = 1000;

function sortedMicroseconds(processor: StreamProcessor, channels: number): Float64Array {
  const { chunks, out } = noiseChunks(channels);
  const times = new Float64Array(WARM_CHUNKS + TIMED_CHUNKS);
  for (let i = 0; i < times.length; i++) {
    const start = performance.now();
    processor.process(chunks[i % chunks.length], { out });
    times[i] = 1000 * (performance.now() - start);
  }
  return times.subarray(WARM_CHUNKS).sort();
}

export default {
  title: "process(chunk, { out }), float32, 10,000 chunks of 30 samples at 30 kHz, back to back",
  run: () =>
    Object.entries(PROCESSORS).flatMap(([name, make]) =>
      [256, 1024].flatMap((channels): Figure[] => {
        const times = sortedMicroseconds(make(), channels);
        const at = (share: number): number => percentile(times, share);
        return [
          { label: `${name}; ${channels} ch; median`, value: at(0.5), unit: "µs", most: REAL_TIME_US },
          { label: `${name}; ${channels} ch; 99.9th percentile`, value: at(0.999), unit: "µs" },
        ];
      }),
    ),
} satisfies Probe;
