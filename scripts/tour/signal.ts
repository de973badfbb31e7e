import type { Recording } from "../../lib";

export type SampleType = Float32ArrayConstructor | Float64ArrayConstructor;

export const CH_NAMES: string[] = ["Fp1", "Fp2", "C3", "Cz", "C4", "O1", "O2"];

/** Repeatable values in (-0.5, 0.5). */
export function noise(length: number): Float64Array {
  let state = 12345;
  return new Float64Array(length).map(() => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647 - 0.5;
  });
}

/** Noise with a spike each second. Odd sizes leave a remainder at every vector width. */
export function eeg(type: SampleType, times: number = 601): Recording {
  const data = noise(CH_NAMES.length * times).map(
    (value, i) => 1e-5 * (value + ((i % times) % 100 === 50 ? 4 : 0)),
  );
  return { data: new type(data), shape: [CH_NAMES.length, times], sfreq: 100, chNames: CH_NAMES };
}
