// Uploads of several sizes, each of which checks its result against that of the same call made alone.
import { mkdtempSync, rmSync } from "node:fs";
import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import { pipelineBatches, preprocess, preprocessToFile } from "exg-native";
import { ensureInput, SMALL_FIF } from "./inputs";
import { PEERS_DIR } from "./peers";

/** All but the small one are resampled by FFT, the overnight one on disk. */
const INPUTS = {
  small: SMALL_FIF,
  minutes: { file: "upload.edf", channels: 32, seconds: 300, sfreq: 500 },
  hour: { file: "upload.edf", channels: 21, seconds: 3600, sfreq: 250 },
  overnight: { file: "upload.edf", channels: 8, seconds: 8 * 3600, sfreq: 250 },
};
/** Values of a result that are compared. All of them would take longer than the call. */
const COMPARED = 500;

export type Kind = "small" | "minutes" | "hour" | "toFile" | "batches";

export interface Uploads {
  /** Gives the milliseconds that it took. Throws if its result is not the usual one. */
  send(kind: Kind): Promise<number>;
  close(): void;
}

function sampleOf(data: ArrayLike<number>, count: number = COMPARED): number[] {
  const sample = [data.length];
  for (let i = 0; i < count; i++) sample.push(data[Math.floor(((i + 0.5) * data.length) / count)]);
  return sample;
}

async function sampleOfFile(path: string): Promise<number[]> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const sample = [size];
    for (let i = 1; i < 10; i++) {
      const { buffer } = await file.read(Buffer.alloc(COMPARED), 0, COMPARED, Math.floor((i * size) / 10));
      sample.push(...buffer);
    }
    return sample;
  } finally {
    await file.close();
  }
}

export async function openUploads(): Promise<Uploads> {
  const [small, minutes, hour, overnight] = Object.values(INPUTS).map(ensureInput);
  const folder = mkdtempSync(join(PEERS_DIR, "uploads-"));
  let written = 0;
  const calls: Record<Kind, () => Promise<number[]>> = {
    small: async () => sampleOf((await preprocess(small)).data),
    minutes: async () => sampleOf((await preprocess(minutes)).data),
    hour: async () => sampleOf((await preprocess(hour)).data),
    async toFile() {
      const output = join(folder, `${written++}.safetensors`);
      await preprocessToFile(overnight, output);
      return sampleOfFile(output).finally(() => rm(output));
    },
    async batches() {
      const sample: number[] = [];
      for await (const { data } of pipelineBatches(overnight, "default")) sample.push(...sampleOf(data, 10));
      return sample;
    },
  };
  const expected: Partial<Record<Kind, number[]>> = {};
  const uploads: Uploads = {
    async send(kind) {
      const start = performance.now();
      const sample = await calls[kind]();
      const took = performance.now() - start;
      expected[kind] ??= sample;
      const usual = expected[kind];
      if (sample.length !== usual.length || sample.some((value, i) => value !== usual[i]))
        throw new Error(`The result of the ${kind} upload differs from that of the same call alone.`);
      return took;
    },
    close: () => rmSync(folder, { recursive: true, force: true }),
  };
  try {
    for (const kind of Object.keys(calls) as Kind[]) await uploads.send(kind);
    return uploads;
  } catch (error) {
    uploads.close();
    throw error;
  }
}
