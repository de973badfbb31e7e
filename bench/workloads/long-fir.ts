import { type Chunk, StreamFilter } from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Timed, Workload } from "../harness/workload";

const [CHANNELS, TIMES, CHUNKS] = [1024, 30, 128];
const input: InputSpec = { file: "long-fir.f32", channels: CHANNELS, seconds: 0.128, sfreq: 30_000 };
/** This transition needs all of the taps, so none of them is padding. */
const BAND = { lFreq: 300, lTransBandwidth: 33, filterLength: 3001 };

/**
 * A call feeds all chunks, since some cost more than others. They come again and again, and are longer than the
 * filter, so results agree however many calls each side has made.
 */
function prepare(path: string): Timed {
  const planar = loadSamples(path, input).data;
  const samples = new Float32Array(planar.length).map(
    (_, i) => planar[(i % CHANNELS) * TIMES * CHUNKS + Math.floor(i / CHANNELS)],
  );
  const size = TIMES * CHANNELS;
  const chunks = Array.from({ length: CHUNKS }, (_, i): Chunk => {
    return { data: samples.subarray(i * size, (i + 1) * size), shape: [TIMES, CHANNELS], sfreq: input.sfreq };
  });
  const filter = new StreamFilter(BAND);
  for (const chunk of chunks) filter.process(chunk);
  const data = new Float32Array(samples.length);
  return async () => {
    for (const [i, chunk] of chunks.entries()) data.set(filter.process(chunk).data, i * size);
    return { data };
  };
}

export default {
  title: "StreamFilter, 3,001 taps, float32, 1,024 ch at 30 kHz, 128 chunks of 30 samples",
  input,
  peers: { scipy: { note: "oaconvolve on all 128 chunks at once, which a live stream can't wait for" } },
  tolerance: 4e-5,
  relativeTo: "sigma",
  isSerial: true,
  realTime: { seconds: input.seconds, must: 2, goal: 4 },
  prepare,
} satisfies Workload;
