import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import type { PipelineStep } from "exg-native";
import { openQueue, startWorker } from "exg-native/queue";
import { writeNoise } from "../harness/edf";
import { MIB, peakRss } from "../harness/memory";
import type { Figure, Probe } from "../harness/probe";
import { DELAY_MS, eegSignals, freePort, type Store, withStore } from "../harness/store";

const [CHANNELS, HOURS, SFREQ, MOST_FETCHED, MOST_MIB] = [64, 8, 256, 1.2, 512];
const STAGES = ["W", "N1", "N2", "N3", "R"];
const STEPS: PipelineStep[] = [
  { step: "filter", lFreq: 0.3, hFreq: 45 },
  { step: "resample", sfreq: 100 },
  { step: "epochEvents", events: "annotations", tmin: 0, tmax: 29.99, baseline: null },
  { step: "bandPower", relative: true },
];

async function measure({ folder, origin, traffic }: Store, redis: string): Promise<Figure[]> {
  const night = join(folder, "night.edf");
  const stageAt = (s: number): string | undefined =>
    s % 30 ? undefined : `Sleep stage ${STAGES[Math.floor(s / 900) % 5]}`;
  writeNoise(night, eegSignals(CHANNELS, SFREQ), 3600 * HOURS, stageAt);
  const worker = await startWorker({ redis, readOrigins: [origin], writeOrigins: [origin] });
  const queue = await openQueue({ redis });
  try {
    const start = performance.now();
    const job = {
      input: { url: `${origin}/night.edf` },
      output: { url: `${origin}/night.parquet` },
      steps: STEPS,
    };
    const { shape } = await queue.run(job);
    const seconds = (performance.now() - start) / 1000;
    const { bytes, requests } = await traffic();
    return [
      { label: "the table", value: shape[0], unit: "rows" },
      {
        label: "its size in the store",
        value: statSync(join(folder, "night.parquet")).size / MIB,
        unit: "MiB",
      },
      {
        label: "fetched, against the file",
        value: bytes / statSync(night).size,
        unit: "times",
        most: MOST_FETCHED,
      },
      { label: "in", value: requests, unit: "requests" },
      { label: "peak RSS", value: peakRss() / MIB, unit: "MiB", most: MOST_MIB },
      { label: "time", value: seconds, unit: "s" },
    ];
  } finally {
    await Promise.all([queue.close(), worker.close()]);
  }
}

export default {
  title:
    `a worker makes a Parquet table of labelled band powers, from URL to URL; EDF+, ${CHANNELS} ch × ${HOURS} h × ${SFREQ} Hz, ` +
    `${DELAY_MS} ms a request; it needs redis-server and 8 GB of disk`,
  run: () =>
    withStore(async (store) => {
      const port = await freePort();
      const server = spawn("redis-server", ["--bind", "127.0.0.1", "--port", `${port}`, "--save", ""], {
        cwd: store.folder,
      });
      try {
        await once(server, "spawn");
        for await (const text of server.stdout.iterator({ destroyOnReturn: false }))
          if (String(text).includes("Ready to accept")) break;
        return await measure(store, `redis://127.0.0.1:${port}`);
      } finally {
        server.kill("SIGKILL");
      }
    }),
} satisfies Probe;
