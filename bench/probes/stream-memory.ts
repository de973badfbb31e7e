import { getHeapStatistics } from "node:v8";
import type { StreamProcessor } from "exg-native";
import type { Figure, Probe } from "../harness/probe";
import { noiseChunks, PROCESSORS } from "../harness/streams";

/** Enough for V8's young generation to reach its full size. */
const WARM_CHUNKS = 100_000;
const CHUNKS = 1_000_000;
const RSS_READINGS = 100;

/** Feeds chunks, and counts the calls across which the memory of array buffers grew. */
function feeder(processor: StreamProcessor, channels: number, hasOut: boolean): (count: number) => number {
  const { chunks, out } = noiseChunks(channels);
  return (count) => {
    let allocating = 0;
    let before = getHeapStatistics().external_memory;
    for (let i = 0; i < count; i++) {
      processor.process(chunks[i % chunks.length], hasOut ? { out } : undefined);
      const after = getHeapStatistics().external_memory;
      if (after > before) allocating++;
      before = after;
    }
    return allocating;
  };
}

function watch(name: keyof typeof PROCESSORS, channels: number): Figure[] {
  const feed = feeder(PROCESSORS[name](), channels, true);
  feed(WARM_CHUNKS);
  const start = process.memoryUsage.rss();
  let [allocating, peak] = [0, start];
  for (let i = 0; i < RSS_READINGS; i++) {
    allocating += feed(CHUNKS / RSS_READINGS);
    peak = Math.max(peak, process.memoryUsage.rss());
  }
  return [
    { label: `${name}; ${channels} ch; allocated a buffer`, value: allocating, unit: "calls", most: 0 },
    { label: `${name}; ${channels} ch; RSS grew by`, value: (peak - start) / 2 ** 20, unit: "MiB", most: 4 },
  ];
}

export default {
  title: "process(chunk, { out }), float32, a million chunks of 30 samples",
  run() {
    const figures = [...watch("align", 256), ...watch("align, reference, IIR, 3,001-tap FIR", 16)];
    // A count of none means something only if the counter can see an allocation.
    const control = feeder(PROCESSORS.align(), 256, false)(1000);
    if (control === 0) throw new Error("This Node's heap statistics do not show array buffers.");
    return [
      ...figures,
      { label: "control, 1,000 chunks without out; allocated a buffer", value: control, unit: "calls" },
    ];
  },
} satisfies Probe;
