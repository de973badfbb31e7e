import { preprocess, type Recording } from "exg-native";
import { measure } from "./timing";

/** Uniform in [0, 1), from the linear congruential generator of Numerical Recipes. */
export function seeded(seed: number): () => number {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

/** Float32 noise with a falling spectrum, of about 20 µV. */
export function noiseRecording(channels: number, samples: number, sfreq: number): Recording {
  const random = seeded(1);
  const data = new Float32Array(channels * samples);
  for (let i = 1; i < data.length; i++) data[i] = 0.95 * data[i - 1] + 2e-5 * (random() - 0.5);
  return { data, shape: [channels, samples], sfreq };
}

/** The warm median of `preprocess`, in nanoseconds for each input sample. `effort` scales the time spent. */
export async function nanosPerSample(recording: Recording, effort = 1): Promise<number> {
  const { median } = await measure(() => preprocess(recording), effort);
  return (1e9 * median) / recording.data.length;
}
