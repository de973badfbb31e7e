// Calibrates a P300 decoder, stores it as JSON, and decodes another recording that is replayed as a live stream.
// Usage: decoder.ts MODEL.json [CALIBRATION REPLAYED]. Without recordings, it simulates two.
// The flashes are a recording's triggers or, if it has no stimulus channel, its annotations. The highest id is the target.
import { readFile, writeFile } from "node:fs/promises";
import {
  type Chunk,
  createStream,
  crossValidate,
  fitPipeline,
  openRaw,
  type PipelineStep,
  type Recording,
} from "exg-native";
import { simulateP300 } from "./simulated-p300";

const CHUNK_SAMPLES = 10;

async function load(path: string): Promise<Recording> {
  const raw = await openRaw(path);
  return raw.read().finally(() => raw.close());
}

async function calibrate(recording: Recording, path: string): Promise<void> {
  const events = recording.chTypes?.includes("stim") ? "stim" : "annotations";
  const steps: PipelineStep[] = [
    // A forward filter waits for no later sample.
    { step: "filter", lFreq: 1, hFreq: 20, method: "iir", phase: "forward" },
    { step: "epochEvents", events, tmin: 0, tmax: 0.7, baseline: null, flat: { eeg: 1e-7 } },
    { step: "xdawnCovariances", nFilter: 2, estimator: "oas" },
    { step: "tangentSpace" },
    { step: "classify" },
  ];
  const { auc } = await crossValidate(recording, steps);
  await writeFile(path, JSON.stringify(await fitPipeline(recording, steps)));
  console.log(`Calibrated, with a cross-validated AUC of ${auc.toFixed(2)}. Wrote ${path}`);
}

/** What an amplifier would send: a few samples at a time, with the markers that fall among them. */
function* replay({ data, shape: [channels, times], sfreq, annotations = [] }: Recording): Generator<Chunk> {
  for (let at = 0; at + CHUNK_SAMPLES <= times; at += CHUNK_SAMPLES) {
    const frames = new Float64Array(CHUNK_SAMPLES * channels).map(
      (_, i) => data[(i % channels) * times + at + Math.floor(i / channels)],
    );
    const [offset, end] = [at / sfreq, (at + CHUNK_SAMPLES) / sfreq];
    const markers = annotations.filter(({ onset }) => onset >= offset && onset < end);
    yield { data: frames, shape: [CHUNK_SAMPLES, channels], sfreq, offset, annotations: markers };
  }
}

async function decode(recording: Recording, path: string): Promise<void> {
  const { chNames = [], chTypes, sfreq } = recording;
  const fitted: { step: "classify" }[] = JSON.parse(await readFile(path, "utf8"));
  const stream = createStream(fitted, { chNames, chTypes, sfreq });
  const [targets, others]: number[][] = [[], []];
  for (const chunk of replay(recording)) {
    const { data, classes, events = [], onsets } = stream.process(chunk);
    for (const [i, { id }] of events.entries()) {
      const probability = data[(i + 1) * classes.length - 1];
      const isTarget = id === classes.at(-1);
      (isTarget ? targets : others).push(probability);
      if (targets.length + others.length <= 8)
        console.log(`${onsets[i].toFixed(1)} s: ${probability.toFixed(2)}${isTarget ? " (a target)" : ""}`);
    }
  }
  const mean = (all: number[]): string => (all.reduce((sum, p) => sum + p, 0) / all.length).toFixed(2);
  console.log(
    `Mean probability: ${mean(targets)} for ${targets.length} targets, ${mean(others)} for ${others.length} others`,
  );
}

async function main([path, ...files]: string[]): Promise<void> {
  if (!path || ![0, 2].includes(files.length))
    throw new Error("Usage: decoder.ts MODEL.json [CALIBRATION REPLAYED]");
  await calibrate(files[0] ? await load(files[0]) : simulateP300(180, 1), path);
  await decode(files[1] ? await load(files[1]) : simulateP300(60, 2), path);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
