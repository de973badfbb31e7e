// A person who watches flashes, of which one in five is the target: 8 channels at 250 Hz, with a marker for each flash.
import type { Annotation, Recording } from "exg-native";

const CH_NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"];
/** How strongly each channel sees the P300. */
const MAP = [0.4, 0.5, 0.9, 0.5, 1, 0.5, 0.4, 0.5];
const SFREQ = 250;
const FLASH_EVERY = 0.4;

export function simulateP300(
  seconds: number,
  seed: number,
): Required<Pick<Recording, "chNames">> & Recording<Float64Array> & { annotations: Annotation[] } {
  let state = 48271 * seed;
  const random = (): number => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  const times = seconds * SFREQ;
  const data = new Float64Array(CH_NAMES.length * times);
  // Slow noise, of each channel and of all together.
  const levels = new Float64Array(CH_NAMES.length + 1);
  for (let t = 0; t < times; t++) {
    for (const k of levels.keys()) levels[k] = 0.95 * levels[k] + 8e-6 * (random() - 0.5);
    for (const c of CH_NAMES.keys()) data[c * times + t] = levels[c] + levels[CH_NAMES.length];
  }
  const annotations: Annotation[] = [];
  for (let first = SFREQ; first < times - SFREQ; first += FLASH_EVERY * SFREQ) {
    const isTarget = random() < 0.2;
    annotations.push({ onset: first / SFREQ, duration: 0, description: isTarget ? "target" : "other" });
    for (let t = 0; isTarget && t < 0.6 * SFREQ; t++) {
      const wave = 25e-6 * Math.exp(-(((t / SFREQ - 0.32) / 0.07) ** 2));
      for (const [c, gain] of MAP.entries()) data[c * times + first + t] += gain * wave;
    }
  }
  return { data, shape: [CH_NAMES.length, times], sfreq: SFREQ, chNames: CH_NAMES, annotations };
}
