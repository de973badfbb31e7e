// A sound recording for tests and examples, which can't count on the public ones.

import { standardMontage } from "../../lib/steps/montage/positions";
import { falling, generator, type Sound } from "./plant";

export const HEADBAND = ["TP9", "AF7", "AF8", "TP10"];
const SOURCES = ["Fz", "F7", "F8", "C3", "C4", "Pz", "P7", "P8", "O1", "O2"];

/** Sources of falling spectra that spread over the scalp, alpha that comes and goes at the back, and each electrode's noise and offset. */
export function simulated(chNames: string[], referenceName: string, seconds: number, sfreq = 256): Sound {
  const standard = standardMontage("10-05");
  const placeOf = (name: string): number[] => {
    const row = standard.chNames.indexOf(name);
    return [...standard.chPos.data.subarray(3 * row, 3 * row + 3)];
  };
  const [places, reference, times] = [chNames.map(placeOf), placeOf(referenceName), seconds * sfreq];
  const random = generator(99);
  const noise = (): number => 2 * (random() + random() + random() - 1.5);
  const data = new Float64Array(chNames.length * times).map(
    (_, i) => 2e-6 * noise() + 2e-5 * Math.floor(i / times),
  );
  const kept = Math.exp((-2 * Math.PI * 2) / sfreq);
  for (const source of SOURCES) {
    let level = 0;
    const wave = new Float64Array(times).map((_, t) => {
      level = kept * level + Math.sqrt(1 - kept ** 2) * noise();
      const alpha = Math.sin((20 * Math.PI * t) / sfreq) * Math.sin((0.7 * t) / sfreq) ** 2;
      return 1e-5 * level + (source.startsWith("O") ? 2e-5 * alpha : 0);
    });
    for (const [c, place] of places.entries()) {
      const gain = falling(place, placeOf(source), 0.07) - falling(reference, placeOf(source), 0.07);
      for (let t = 0; t < times; t++) data[c * times + t] += gain * wave[t];
    }
  }
  return { data, shape: [chNames.length, times], sfreq, chNames, places, reference };
}
