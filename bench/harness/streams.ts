// What the stream probes share.
import {
  type Chunk,
  chain,
  SamplingDelayAligner,
  StreamFilter,
  type StreamProcessor,
  StreamReference,
} from "exg-native";

const SFREQ = 30_000;
const TIMES = 30;

const iirChain = (): StreamProcessor =>
  chain(new SamplingDelayAligner(), new StreamReference(), new StreamFilter({ method: "iir", lFreq: 250 }));

export const PROCESSORS = {
  align: () => new SamplingDelayAligner(),
  "align, reference, IIR": iirChain,
  "align, reference, IIR, 3,001-tap FIR": () =>
    chain(iirChain(), new StreamFilter({ hFreq: 5000, filterLength: 3001 })),
} satisfies Record<string, () => StreamProcessor>;

/** Millisecond chunks of interleaved float32 noise, to be fed in turn, and room for a result. */
export function noiseChunks(channels: number): { chunks: Chunk[]; out: Float32Array } {
  const chunks = Array.from({ length: 16 }, (): Chunk => {
    const data = new Float32Array(TIMES * channels).map(() => 100 * (Math.random() - 0.5));
    return { data, shape: [TIMES, channels], sfreq: SFREQ };
  });
  return { chunks, out: new Float32Array(TIMES * channels) };
}
