// Plants faults in real EEG, and scores the preset "clean" beside the tools that people use for them in Python.

import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as exg from "exg-native";
import { runPython } from "../harness/peers";
import { outcome, percent, rounded } from "../harness/report";
import { MAINS, plant, type Sound } from "./plant";
import { CORPUS, RECORDINGS } from "./recordings";
import { type Cleaned, type Score, score } from "./score";

const PEERS = {
  ica: "MNE-Python, ICA",
  autoreject: "pyprep and autoreject",
  meegkit: "meegkit, ZapLine and STAR",
};

export interface CleaningRow extends Partial<Score> {
  recording: string;
  cleaner: string;
  seconds?: number;
  /** Why a peer gave no result. */
  failure?: string;
  isMet?: boolean;
}

type Timed = Cleaned & { seconds: number; failure?: string };

function recordingOf(
  { shape, sfreq, chNames, places }: Sound,
  data: Float64Array,
): exg.Recording<Float64Array> {
  const chPos = { data: Float64Array.from(places.flat()), shape: [shape[0], 3] };
  return { data, shape, sfreq, chNames, chTypes: chNames.map(() => "eeg"), chPos };
}

async function cleanOurs(sound: Sound, spoiled: Float64Array): Promise<Timed> {
  const recording = recordingOf(sound, spoiled);
  const fitted = await exg.fitPipeline(recording, "clean");
  const start = performance.now();
  const { data, annotations } = await exg.runPipeline(recording, "clean", { dtype: "float64" });
  return {
    seconds: (performance.now() - start) / 1000,
    data,
    marked: annotations.map(({ onset, duration }) => [onset, onset + duration]),
    bads: fitted.flatMap((step) => (step.step === "markBadChannels" ? (step.model?.bads as string[]) : [])),
  };
}

function cleanByPeer(peer: string, { data: _, ...header }: Sound, spoiled: Float64Array): Timed {
  const folder = mkdtempSync(join(tmpdir(), "exg-cleaning-"));
  try {
    writeFileSync(join(folder, "in.f64"), spoiled);
    writeFileSync(join(folder, "in.json"), JSON.stringify({ ...header, mains: MAINS }));
    runPython("cleaning.py", [peer, folder]);
    const data = new Float64Array(Uint8Array.from(readFileSync(join(folder, "out.f64"))).buffer);
    return { ...JSON.parse(readFileSync(join(folder, "out.json"), "utf8")), data };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** No rows where the public recordings are absent. */
export async function measureCleaning(hasPeers: boolean): Promise<CleaningRow[]> {
  const rows: CleaningRow[] = [];
  for (const [seed, [recording, { open, hasLoose }]] of Object.entries(
    existsSync(CORPUS) ? RECORDINGS : {},
  ).entries()) {
    const sound = await open();
    const planted = plant(sound, seed, hasLoose);
    const passed = async (data: Float64Array): Promise<Float64Array> =>
      (await exg.filter(recordingOf(sound, data), { lFreq: 1, hFreq: 40 })).data;
    const known = { truth: await passed(sound.data), blinking: await passed(planted.blinking) };
    const ours = await cleanOurs(sound, planted.spoiled);
    const own = score(sound, planted, known, ours);
    const isMet =
      own.blinks >= 15 && own.harm < -20 && own.bursts >= 0.9 && own.rest < 0.2 && own.isLooseFound !== false;
    rows.push({ recording, cleaner: "exg-native", seconds: ours.seconds, ...own, isMet });
    for (const [peer, cleaner] of hasPeers ? Object.entries(PEERS) : []) {
      const theirs = cleanByPeer(peer, sound, planted.spoiled);
      const { failure, seconds } = theirs;
      rows.push({
        recording,
        cleaner,
        ...(failure ? { failure } : { seconds, ...score(sound, planted, known, theirs) }),
      });
    }
  }
  return rows;
}

export function formatCleaning(rows: readonly CleaningRow[]): string {
  if (rows.length === 0)
    return `cleaning: skipped, since there are no recordings in ${CORPUS}. EXG_CORPUS names their folder.`;
  const lineOf = (label: string, cells: string[]): string =>
    `  ${label.padEnd(30)}${cells.map((cell) => cell.padStart(12)).join("")}`;
  const lines = rows.flatMap((row, i) => {
    const { recording, cleaner, failure, isMet } = row;
    const heading = recording === rows[i - 1]?.recording ? [] : [`  ${recording}`];
    if (failure) return [...heading, `${lineOf(`  ${cleaner}`, [])}fails: ${failure}`];
    const { blinks, harm, bursts, rest, isLooseFound, wronged, seconds } = row as Required<CleaningRow>;
    const loose = isLooseFound === undefined ? "" : isLooseFound ? "found" : "missed";
    const cells = [
      `${blinks.toFixed(1)} dB`,
      `${harm.toFixed(1)} dB`,
      percent(bursts),
      percent(rest),
      loose,
      `${wronged}`,
      `${rounded(seconds)} s`,
    ];
    return [
      ...heading,
      `${lineOf(`  ${cleaner}`, cells)}${isMet === undefined ? "" : `   ${outcome(isMet)}`}`,
    ];
  });
  return [
    "cleaning: blinks, bursts, mains and a loose electrode, planted in two minutes of real EEG",
    lineOf("", ["blinks fall", "harm", "of bursts", "of the rest", "loose", "sound ones", "time"]),
    lineOf("must", ["≥ 15 dB", "< -20 dB", "≥ 90%", "< 20%", "electrode", "called bad", ""]),
    ...lines,
  ].join("\n");
}
