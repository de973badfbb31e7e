import { type Chunk, SamplingDelayAligner } from "exg-native";
import { loadSamples } from "../harness/inputs";
import { type InputSpec, type Timed, WITH_OUT, type Workload } from "../harness/workload";

const [CHANNELS, TIMES, TAPS] = [256, 300, 33];
const input: InputSpec = { file: "align.f32", channels: CHANNELS, seconds: 0.01, sfreq: 30_000 };

/** One chunk comes again and again, so results agree however many calls each side has made. */
function prepare(path: string, out?: Float32Array): Timed {
  const planar = loadSamples(path, input).data;
  const data = new Float32Array(planar.length).map(
    (_, i) => planar[(i % CHANNELS) * TIMES + Math.floor(i / CHANNELS)],
  );
  const chunk: Chunk = { data, shape: [TIMES, CHANNELS], sfreq: input.sfreq };
  const aligner = new SamplingDelayAligner({ filterLen: TAPS });
  return async () => aligner.process(chunk, out && { out });
}

export default {
  title: "aligner.process(chunk), float32, 256 ch × 300 samples at 30 kHz, 33 taps",
  input,
  peers: { ezmsg: { must: 4 }, numpy: { must: 10 } },
  tolerance: 1e-5,
  relativeTo: "sigma",
  isSerial: true,
  cost: {
    flop: 2 * CHANNELS * TIMES * TAPS,
    precision: "float32",
    formula: "2 a tap and sample",
    read: 4 * CHANNELS * TIMES,
    written: 4 * CHANNELS * TIMES,
    goal: 0.8,
  },
  beside: { [WITH_OUT]: (path) => prepare(path, new Float32Array(CHANNELS * TIMES)) },
  prepare,
} satisfies Workload;
