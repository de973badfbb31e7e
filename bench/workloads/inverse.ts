import {
  applyInverse,
  makeCovariance,
  makeInverseOperator,
  makeSphereForward,
  type Tensor,
} from "exg-native";
import { loadSamples } from "../harness/inputs";
import type { InputSpec, Workload } from "../harness/workload";

const [CHANNELS, SOURCES, TIMES] = [64, 10_242, 2560];
const input: InputSpec = { file: "inverse.f32", channels: CHANNELS, seconds: 10, sfreq: 256 };

/** A Fibonacci spiral about the default sphere's centre, from the top down over `span` of its height of 2. */
function spiral(count: number, radius: number, span: number): Tensor {
  const points = Array.from({ length: count }, (_, i): number[] => {
    const z = 1 - (span * (i + 0.5)) / count;
    const [ring, turn] = [radius * Math.sqrt(1 - z * z), i * Math.PI * (3 - Math.sqrt(5))];
    return [ring * Math.cos(turn), ring * Math.sin(turn), radius * z + 0.04];
  });
  return { data: Float64Array.from(points.flat()), shape: [count, 3] };
}

export default {
  title: "forward, operator and eLORETA: 64 ch, 10,242 free sources, 2,560 samples",
  input,
  peers: {
    mne: { must: 9, goal: 25, note: "timed with its three-dipole gain; compared given the exact series" },
    "exg-source": { note: "approximates the gain and weighs eLORETA otherwise" },
  },
  tolerance: 1e-4,
  relativeTo: "largest",
  cost: {
    flop: 3 * SOURCES * TIMES * (2 * CHANNELS + 2),
    precision: "float64",
    formula: "applying the operator alone: 3 × sources × times × (2 × channels + 2)",
    read: 4 * CHANNELS * TIMES,
    written: 8 * SOURCES * TIMES,
  },
  prepare(path) {
    const recording = loadSamples(path, input);
    const [electrodes, positions] = [spiral(CHANNELS, 0.075, 1.3), spiral(SOURCES, 0.06, 2)];
    const noise = makeCovariance({ data: new Float64Array(CHANNELS).fill(1e-12), shape: [CHANNELS] });
    return async (threads) => {
      const forward = await makeSphereForward(electrodes, { positions }, { orientation: "free", threads });
      const operator = await makeInverseOperator(forward, noise, { threads });
      return applyInverse(recording, operator, { method: "eLORETA", threads });
    };
  },
} satisfies Workload;
