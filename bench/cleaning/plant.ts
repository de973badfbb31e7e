// Plants blinks, bursts, mains and a loose electrode in a sound recording, the same on every run.

export interface Sound {
  /** [channels, times], in volts. */
  data: Float64Array;
  shape: number[];
  sfreq: number;
  chNames: string[];
  /** Each channel's x, y and z in the head frame, in metres. */
  places: number[][];
  /** Where the reference electrode is. */
  reference: number[];
}

export interface Planted {
  /** With the blinks alone, and with every fault. */
  blinking: Float64Array;
  spoiled: Float64Array;
  /** In seconds: the peaks of the blinks, and the bursts from start to end. */
  blinks: number[];
  bursts: [number, number][];
  loose?: number;
}

export const MAINS = 50;
const EYES = [-0.032, 0.032].map((x) => [x, 0.085, -0.01]);
const JAWS = [-0.075, 0.075].map((x) => [x, 0.02, -0.02]);
/** A blink, a blink, a burst, and so on. */
const EVERY_SECONDS = 3.5;

/** Park and Miller's generator, from 0 to 1. */
export function generator(seed: number): () => number {
  let state = 12_345 + 7919 * seed;
  return () => {
    state = (state * 16_807) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

export const falling = (place: number[], source: number[], metres: number): number =>
  Math.exp(-Math.hypot(...place.map((value, axis) => value - source[axis])) / metres);

/** Noise with an RMS of 1 between two frequencies. */
function bandNoise(random: () => number, length: number, sfreq: number, [low, high]: number[]): Float64Array {
  const tones = Array.from({ length: 30 }, () => [low + (high - low) * random(), 2 * Math.PI * random()]);
  return new Float64Array(length).map(
    (_, t) =>
      tones.reduce((sum, [hz, phase]) => sum + Math.sin((2 * Math.PI * hz * t) / sfreq + phase), 0) /
      Math.sqrt(15),
  );
}

export function plant(sound: Sound, seed: number, hasLoose: boolean): Planted {
  const { shape, sfreq, places, reference } = sound;
  const [channels, times] = shape;
  const loose = Math.floor(0.4 * channels);
  const random = generator(seed);
  const between = (low: number, high: number): number => low + (high - low) * random();
  const faults = new Float64Array(sound.data.length);
  const blinking = sound.data.slice();
  const add = (to: Float64Array, c: number, start: number, wave: Float64Array, gain: number): void => {
    for (let t = 0; t < wave.length; t++) to[c * times + Math.round(start * sfreq) + t] += gain * wave[t];
  };

  /** 80 to 200 µV at its largest, over 0.25 to 0.45 s. The lid closes faster than it opens, and the eyes differ a little. */
  function blink(peak: number): void {
    const [size, duration, left] = [between(80e-6, 200e-6), between(0.25, 0.45), between(0.45, 0.55)];
    const field = (place: number[]): number =>
      left * falling(place, EYES[0], 0.04) + (1 - left) * falling(place, EYES[1], 0.04);
    const map = places.map((place) => field(place) - field(reference));
    const wave = new Float64Array(Math.round(duration * sfreq)).map((_, t, { length }) => {
      const share = t / length;
      return Math.sin((Math.PI / 2) * (share < 0.35 ? share / 0.35 : (1 - share) / 0.65)) ** 2;
    });
    const largest = Math.max(...map.map(Math.abs));
    for (const [c, part] of map.entries())
      add(blinking, c, peak - 0.35 * duration, wave, (size * part) / largest);
  }

  /** In turn a jaw's muscle, 30 to 60 µV RMS where it is largest, and a movement, 50 to 100 µV on a third of the channels. */
  function burst(start: number, duration: number, isMuscle: boolean): void {
    const length = Math.round(duration * sfreq);
    const jaw = JAWS[Math.round(random())];
    // On the loose electrode alone, there would be nothing to mark.
    const moved = (loose + 1 + Math.floor(random() * (channels - 1))) % channels;
    const map = places.map((place, c) =>
      isMuscle ? falling(place, jaw, 0.05) : Number(c === moved || random() < 0.3),
    );
    const size = (isMuscle ? between(30e-6, 60e-6) : between(50e-6, 100e-6)) / Math.max(...map);
    const fade = (value: number, t: number): number =>
      value * Math.min(t / (0.05 * sfreq), (length - t) / (0.05 * sfreq), 1);
    for (const [c, part] of map.entries()) {
      const wave = bandNoise(random, length, sfreq, isMuscle ? [20, Math.min(100, 0.45 * sfreq)] : [1, 5]);
      add(faults, c, start, wave.map(fade), size * part);
    }
  }

  const planted: Omit<Planted, "spoiled"> = { blinking, blinks: [], bursts: [] };
  for (let i = 0, at = 3; at < times / sfreq - 4; i++, at += EVERY_SECONDS) {
    const time = at + between(-0.4, 0.4);
    if (i % 3 < 2) {
      blink(time);
      planted.blinks.push(time);
      continue;
    }
    const duration = between(0.5, 1.5);
    burst(time - duration / 2, duration, i % 2 === 0);
    planted.bursts.push([time - duration / 2, time + duration / 2]);
  }
  for (let c = 0; c < channels; c++) {
    const phase = between(0, 0.5);
    const hum = new Float64Array(times).map((_, t) => Math.sin((2 * Math.PI * MAINS * t) / sfreq + phase));
    add(faults, c, 0, hum, between(10e-6, 60e-6));
  }
  if (hasLoose) {
    planted.loose = loose;
    add(faults, loose, 0, bandNoise(random, times, sfreq, [0.5, 12]), 150e-6);
  }
  return { ...planted, spoiled: blinking.map((value, i) => value + faults[i]) };
}
