import { closeSync, openSync, writeFileSync } from "node:fs";

/** Label, samples a second, unit. */
export type EdfSignal = readonly [string, number, string];

const NOTE_SAMPLES = 30;

/**
 * A minute of noise again and again, to leave the peak alone. With `noteAt` it is EDF+, and a second for which that
 * gives a text starts an annotation of 30 s.
 */
export function writeNoise(
  path: string,
  signals: readonly EdfSignal[],
  seconds: number,
  noteAt?: (second: number) => string | undefined,
): void {
  const all: readonly EdfSignal[] = noteAt ? [...signals, ["EDF Annotations", NOTE_SAMPLES, ""]] : signals;
  const column = (bytes: number, value: (signal: EdfSignal) => string | number): string =>
    all.map((signal) => String(value(signal)).padEnd(bytes)).join("");
  const sizes = [256 * (all.length + 1), noteAt ? "EDF+C" : "", seconds, 1, all.length];
  const header = [
    `${"0".padEnd(168)}01.01.2022.00.00`,
    ...sizes.map((value, i) => String(value).padEnd([8, 44, 8, 8, 4][i])),
    column(16, ([label]) => label),
    column(80, () => ""),
    column(8, ([, , unit]) => unit),
    ...[-500, 500, -32768, 32767].map((bound) => column(8, () => bound)),
    column(80, () => ""),
    column(8, ([, samples]) => samples),
    column(32, () => ""),
  ];
  const recordBytes = 2 * all.reduce((sum, [, samples]) => sum + samples, 0);
  let state = 1;
  const noise = Int16Array.from({ length: 30 * recordBytes }, () => {
    state = (state * 48_271) % 2_147_483_647;
    return (state % 8000) - 4000;
  });
  const minute = Buffer.from(noise.buffer);
  const file = openSync(path, "w");
  writeFileSync(file, header.join(""));
  for (let first = 0; first < seconds; first += 60) {
    const records = Math.min(seconds - first, 60);
    for (let i = 0; noteAt && i < records; i++) {
      const [at, note] = [`+${first + i}`, noteAt(first + i)];
      const lists = `${at}\x14\x14\0${note ? `${at}\x1530\x14${note}\x14` : ""}`;
      minute.write(lists.padEnd(2 * NOTE_SAMPLES, "\0"), (i + 1) * recordBytes - 2 * NOTE_SAMPLES);
    }
    writeFileSync(file, minute.subarray(0, records * recordBytes));
  }
  closeSync(file);
}
