import { createWriteStream, rmSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type FileInput, httpSource, openRaw, runPipeline } from "exg-native";
import { writeNoise } from "../harness/edf";
import type { Figure, Probe } from "../harness/probe";
import { DELAY_MS, eegSignals, withStore } from "../harness/store";
import { OWN_STEPS } from "../workloads/own";

const [CHANNELS, SFREQ, ROUNDS, MOST] = [64, 256, 7, 1.5];

async function readChunks(input: FileInput): Promise<void> {
  const raw = await openRaw(input, { annotations: false });
  for await (const _ of raw.chunks({ duration: 30 }));
  raw.close();
}

const CALLS: Record<string, (input: FileInput) => Promise<unknown>> = {
  "the own workload's steps": (input) => runPipeline(input, OWN_STEPS, { dtype: "float32" }),
  "chunks, read ahead": readChunks,
};

async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export default {
  title:
    `a whole file by URL, against its download in one request and then the same call; the fastest of ${ROUNDS}; ` +
    `EDF+, ${CHANNELS} ch × 1 h × ${SFREQ} Hz, ${DELAY_MS} ms a request`,
  run: () =>
    withStore(async ({ folder, origin }) => {
      const [url, copy] = [`${origin}/hour.edf`, join(folder, "copy.edf")];
      writeNoise(join(folder, "hour.edf"), eegSignals(CHANNELS, SFREQ), 3600, (s) =>
        s % 30 ? undefined : "note",
      );
      const download = async (): Promise<void> =>
        pipeline((await fetch(url)).body as AsyncIterable<Uint8Array>, createWriteStream(copy));
      const figures: Figure[] = [];
      for (const [label, call] of Object.entries(CALLS)) {
        let [plain, local, remote] = [Infinity, Infinity, Infinity];
        for (let round = 0; round < ROUNDS; round++) {
          plain = Math.min(plain, await timeOf(download));
          local = Math.min(local, await timeOf(() => call(copy)));
          rmSync(copy);
          remote = Math.min(remote, await timeOf(async () => call(await httpSource(url))));
        }
        figures.push(
          { label: `${label}; the download`, value: plain, unit: "ms" },
          { label: `${label}; the local run`, value: local, unit: "ms" },
          {
            label: `${label}; by URL, against both`,
            value: remote / (plain + local),
            unit: "times",
            most: MOST,
          },
        );
      }
      return figures;
    }),
} satisfies Probe;
