import { type Chunk, createStream, fitPipeline, type PipelineStep } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Timed, Workload } from "../harness/workload";

const [CHANNELS, SFREQ, TIMES, CHUNK, BIN] = [1024, 30_000, 3000, 30, 600];
const VOLTS = 0.25e-6;
const input: InputSpec = { file: "spikes.f32", channels: CHANNELS, seconds: TIMES / SFREQ, sfreq: SFREQ };
const STEPS: PipelineStep[] = [
  { step: "alignSamplingDelay" },
  { step: "setReference" },
  { step: "filter", lFreq: 250, method: "iir", phase: "forward" },
  { step: "spikeCounts" },
];

/** Interleaved counts of 0.25 µV. Each channel gets 20 spikes a second, of 250 µV. */
function countsOf(path: string): Int16Array {
  const planar = loadSamples(path, input).data;
  return new Int16Array(planar.length).map((_, i) => {
    const [time, channel] = [Math.floor(i / CHANNELS), i % CHANNELS];
    return Math.floor(planar[channel * TIMES + time] / VOLTS) - ((time + 37 * channel) % 1500 < 6 ? 1000 : 0);
  });
}

/** The same 100 chunks come again and again, so results agree however many calls each side has made. */
async function prepare(path: string): Promise<Timed> {
  const counts = countsOf(path);
  const channels = { chNames: Array.from({ length: CHANNELS }, (_, c) => `elec${c + 1}`), sfreq: SFREQ };
  const volts = Float64Array.from(counts, (count) => count * VOLTS);
  const calibration = { ...channels, data: volts, shape: [TIMES, CHANNELS], layout: "interleaved" };
  const stream = createStream(await fitPipeline(calibration, STEPS), { ...channels, inputScale: VOLTS });
  const chunks = Array.from({ length: TIMES / CHUNK }, (_, k): Chunk => {
    const data = counts.subarray(k * CHUNK * CHANNELS, (k + 1) * CHUNK * CHANNELS);
    return { data, shape: [CHUNK, CHANNELS], sfreq: SFREQ };
  });
  const call: Timed = async () => {
    const data = new Float64Array((TIMES / BIN) * CHANNELS);
    let at = 0;
    for (const chunk of chunks) {
      const bins = stream.process(chunk).data;
      data.set(bins, at);
      at += bins.length;
    }
    return { data };
  };
  await call(undefined);
  return call;
}

export default {
  title: "live align, reference, high-pass and spikeCounts, int16, 1,024 ch at 30 kHz, 100 chunks of 1 ms",
  input,
  peers: { ezmsg: { must: 5 } },
  tolerance: 0,
  isSerial: true,
  realTime: { seconds: input.seconds, must: 4, goal: 10 },
  prepare,
} satisfies Workload;
