// Measures the false alarms and misses of `assessQuality` on public recordings, as they are and with planted faults.
// Usage: npx tsx scripts/measure-quality.ts CORPUS

import { join } from "node:path";
import { assessQuality, type FullRecording, openRaw } from "../lib";

/** Model-labelled as fit for use, by their source and their figures. */
const CLEAN: [string, string][] = [
  ["exg/sample1_raw.fif", "eeg"],
  ["edf/test.edf", "eeg"],
  ["edf/MB0400FU.EDF", "eeg"],
  ["edf/short_psg.edf", "eeg"],
  ["edf/Newtest17-256.bdf", "eeg"],
  ["brainvision/test.vhdr", "eeg"],
  ["wfdb/100.hea", "ecg"],
  ["wfdb/105.hea", "ecg"],
  ["wfdb/208.hea", "ecg"],
  ["wfdb/s0010_re.hea", "ecg"],
  ["wfdb/a103l.hea", "ecg"],
];
const MOST_SECONDS = 120;

let seed = 1;
function noise(): number {
  seed = (seed * 48271) % 2147483647;
  return Math.sqrt(12) * (seed / 2147483647 - 0.5);
}

interface Fault {
  name: string;
  code: string;
  only?: string;
  /** Whether it strikes every channel, or one. */
  isGeneral?: boolean;
  plant(row: Float64Array, amplitude: number, sfreq: number): ArrayLike<number>;
}

const FAULTS: Fault[] = [
  { name: "dead channel", code: "FLAT_CHANNELS", plant: (row) => row.fill(0) },
  { name: "dead for a fifth", code: "FLAT_CHANNELS", plant: (row) => row.fill(0, 0, row.length / 5 + 1) },
  { name: "one NaN", code: "NON_FINITE_CHANNELS", plant: (row) => row.fill(Number.NaN, 99, 100) },
  { name: "10 times as loud", code: "NOISY_CHANNELS", only: "eeg", plant: (row) => row.map((x) => 10 * x) },
  {
    name: "top 5% clipped",
    code: "CLIPPED_CHANNELS",
    plant(row): Float64Array {
      const top = row.toSorted()[Math.floor(0.95 * row.length)];
      return row.map((x) => Math.min(x, top));
    },
  },
  {
    name: "noise for EEG",
    code: "UNRELATED_CHANNELS",
    only: "eeg",
    plant: (row, size) => row.map(() => size * noise()),
  },
  {
    name: "noise for ECG",
    code: "NO_HEARTBEATS",
    only: "ecg",
    plant: (row, size) => row.map(() => size * noise()),
  },
  {
    name: "1,000 times too large",
    code: "IMPLAUSIBLE_AMPLITUDE",
    isGeneral: true,
    plant: (row) => row.map((x) => x * 1e3),
  },
  {
    name: "1,000 times too small",
    code: "IMPLAUSIBLE_AMPLITUDE",
    isGeneral: true,
    plant: (row) => row.map((x) => x / 1e3),
  },
  {
    name: "mains of 3 times the amplitude",
    code: "STRONG_MAINS",
    isGeneral: true,
    plant: (row, size, sfreq) => row.map((x, t) => x + 3 * size * Math.sin((2 * Math.PI * 50.1 * t) / sfreq)),
  },
  {
    name: "artefact for 40% of the time",
    code: "MUCH_ARTEFACT",
    isGeneral: true,
    plant: (row, size) => row.map((x, t) => (t < 0.4 * row.length ? x + 20 * size * noise() : x)),
  },
];

async function load(path: string, type: string): Promise<FullRecording> {
  const raw = await openRaw(path);
  const picks = raw.info.chNames.filter((_, c) => raw.info.chTypes[c] === type);
  return raw.read({ picks, stop: Math.min(raw.nTimes, Math.round(MOST_SECONDS * raw.info.sfreq)) });
}

async function main(corpus: string): Promise<void> {
  const tallies = FAULTS.map(({ name }) => ({ fault: name, planted: 0, found: 0, missed: "" }));
  for (const [file, type] of CLEAN) {
    const clean = await load(join(corpus, file), type);
    const { verdict, findings, channels, lineFreq } = await assessQuality(clean);
    const [nChan, times] = clean.shape;
    console.log(
      `${file}, ${nChan} ${type}, ${Math.round(times / clean.sfreq)} s, mains ${lineFreq}: ${verdict}`,
    );
    for (const { message } of findings) console.log(`    ${message}`);
    const sound = [...channels.keys()].filter((c) => channels[c].flags.length === 0);
    const victim = sound[sound.length >> 1];
    for (const [i, { code, only = type, isGeneral, plant }] of FAULTS.entries()) {
      if (only !== type || victim === undefined) continue;
      const data = Float64Array.from(clean.data);
      for (const c of isGeneral ? channels.keys() : [victim])
        data.set(
          plant(data.slice(c * times, (c + 1) * times), channels[c].amplitude, clean.sfreq),
          c * times,
        );
      const spoiled = await assessQuality({ ...clean, data });
      tallies[i].planted++;
      const isNamed = isGeneral || spoiled.channels[victim].flags.length > 0;
      if (isNamed && spoiled.findings.some((each) => each.code === code)) tallies[i].found++;
      else tallies[i].missed += ` ${file.split("/")[1]}`;
    }
  }
  console.table(tallies);
}

main(process.argv[2] ?? "../shared/corpus");
