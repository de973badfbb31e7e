// The real EEG that faults are planted in. It is public, but not part of the repository.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import * as exg from "exg-native";
import type { Sound } from "./plant";

export const CORPUS = resolve(__dirname, "../..", process.env.EXG_CORPUS ?? "../shared/corpus");
const SECONDS = 120;

function soundOf({ data, shape, sfreq, chNames, chPos }: exg.FullRecording, reference: string): Sound {
  const placeOf = (positions: ArrayLike<number>, c: number): number[] =>
    [0, 1, 2].map((axis) => positions[3 * c + axis]);
  const standard = exg.standardMontage("10-05");
  return {
    data: Float64Array.from(data),
    shape,
    sfreq,
    chNames,
    places: chNames.map((_, c) => placeOf(chPos.data, c)),
    reference: placeOf(standard.chPos.data, standard.chNames.indexOf(reference)),
  };
}

export async function headband(file: string): Promise<Sound> {
  const steps = [{ step: "pickSignals" }, { step: "setMontage", montage: "10-05" }] as const;
  return soundOf(await exg.runPipeline(join(CORPUS, file), steps), "Fpz");
}

/** A Neuroscan header has each electrode's place on the screen, which is a map of the head from above. */
function placesOnScreen(file: string, { shape }: exg.FullRecording): exg.FullRecording["chPos"] {
  const bytes = readFileSync(join(CORPUS, file));
  const [across, down] = [19, 23].map((offset) => {
    const values = Array.from({ length: shape[0] }, (_, c) => bytes.readFloatLE(900 + 75 * c + offset));
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => (2 * value - low - high) / (high - low));
  });
  const places = across.flatMap((x, c) => {
    const [radius, angle] = [Math.hypot(x, down[c]) || 1, 1.9 * Math.hypot(x, down[c])];
    const out = (0.09 * Math.sin(angle)) / radius;
    return [out * x, -out * down[c], 0.04 + 0.09 * Math.cos(angle)];
  });
  return { data: Float64Array.from(places), shape: [shape[0], 3] };
}

/** The public recordings of caps last seconds, so each is played forwards and backwards in turn. Its bad channels go. */
export async function cap(file: string, most: number, reference: string, tmin = 0): Promise<Sound> {
  const read = await exg.crop(join(CORPUS, file), { tmin });
  const placed = read.chPos.data.some(Boolean) ? read : { ...read, chPos: placesOnScreen(file, read) };
  const all = await exg.runPipeline(placed, [{ step: "pickSignals" }, { step: "markBadChannels" }]);
  const good = all.chNames.filter((name) => !all.bads.includes(name));
  const picks = good.filter(
    (_, i) => Math.floor((i * most) / good.length) > Math.floor(((i - 1) * most) / good.length),
  );
  const steps = [
    { step: "pickChannels", picks },
    { step: "resample", sfreq: 250, method: "polyphase" },
  ] as const;
  const sound = soundOf(await exg.runPipeline(all, steps), reference);
  const [channels, whole] = sound.shape;
  // The resampler's edges stay out.
  const [margin, length, times] = [25, whole - 50, SECONDS * sound.sfreq];
  const data = new Float64Array(channels * times).map((_, i) => {
    const phase = (i % times) % (2 * length);
    return sound.data[Math.floor(i / times) * whole + margin + Math.min(phase, 2 * length - 1 - phase)];
  });
  return { ...sound, data, shape: [channels, times] };
}

export const RECORDINGS: Record<string, { open(): Promise<Sound>; hasLoose: boolean }> = {
  "Muse, 4 channels": { open: () => headband("muse/p300_3.csv.gz"), hasLoose: false },
  "Muse, one loose": { open: () => headband("muse/p300_5.csv.gz"), hasLoose: true },
  "10-20, 12 channels": { open: () => cap("exg/sample1_raw.fif", 12, "Cz"), hasLoose: true },
  "Neuroscan, 64 channels": { open: () => cap("cnt/scan41_short.cnt", 64, "TP9"), hasLoose: true },
};
