import { setMaxListeners } from "node:events";
import { mkdir } from "node:fs/promises";
import { basename, join } from "node:path";
import { findSidecars } from "../formats/bids/find";
import { writeAtomically } from "../formats/shared/atomic";
import { ioError } from "../formats/shared/file-bytes";
import { ExgError, invalid, throwIfAborted } from "../model/errors";
import { packageVersion } from "../native/addon";
import { fileIndex } from "../report/file-index";
import { realFolder } from "./confine";
import { findRecordings } from "./find";
import type { Job, JobResult } from "./job";
import { type Entry, Manifest, type Outcome } from "./manifest";
import { LostJobError, RedisError } from "./redis";
import { digest, sweep } from "./scratch";
import { extensionOf, parseSettings, type Settings } from "./settings";

/** A Redis that loses every job must not keep a batch going for ever. */
const MOST_LOSSES = 3;

export interface Tally {
  total: number;
  written: number;
  skipped: number;
  failed: number;
}

export interface Batch {
  paths: readonly string[];
  folder: string;
  settings: Settings;
  /** The most jobs under way at once. */
  jobs: number;
  execute(job: Job, signal: AbortSignal): Promise<JobResult>;
  onProgress(tally: Tally, entry?: Entry): void;
  signal?: AbortSignal;
}

/** It depends on the input's path alone, so no two runs or machines need to agree on who gets a name. */
function outputName(input: string, extension: string): string {
  const stem = basename(input).replace(/\.[^.]*(\.gz)?$/i, "");
  // 50 characters of up to 4 bytes leave room within a name's 255.
  const safe = [...stem.replace(/^\.|[\p{C}\\:*?"<>|]/gu, "_")].slice(0, 50).join("");
  return `${safe}.${digest(input, 16)}${extension}`;
}

function failure(error: Error): Outcome {
  const code = error instanceof ExgError ? error.code : "EXG_NATIVE";
  return { status: "failed", error: { code, message: error.message } };
}

/** Does what the manifest lacks. A file's failure is recorded; only one of the manifest or of Redis ends the run. */
export async function runBatch(batch: Batch): Promise<Tally & { manifest: string; index?: string }> {
  const settings = parseSettings(batch.settings);
  const key = digest([packageVersion(), settings], 16);
  await mkdir(batch.folder, { recursive: true }).catch((cause) =>
    Promise.reject(ioError("write", batch.folder, cause)),
  );
  const folder = await realFolder(batch.folder);
  const bids = settings.reading?.bids;
  const { inputs, unreadable } = await findRecordings(batch.paths, folder, batch.signal, bids);
  const tally = { total: inputs.length + unreadable.length, written: 0, skipped: 0, failed: 0 };
  if (tally.total === 0)
    throw invalid(
      bids
        ? "Found no BIDS recordings, which are named like sub-01_task-rest_eeg.edf. Name the folder of a data set."
        : "Found no recordings. Name a file directly if its extension is unusual.",
    );
  const manifest = await Manifest.open(folder);
  const record = (input: string, outcome: Outcome): void => {
    const entry = { input, ...outcome, settings: key, time: new Date().toISOString() };
    manifest.add(entry);
    tally[outcome.status === "ok" ? "written" : "failed"]++;
    batch.onProgress(tally, entry);
  };
  batch.onProgress(tally);
  for (const { path, error } of unreadable) record(path, failure(error));

  const fatal = new AbortController();
  const signal = AbortSignal.any(batch.signal ? [batch.signal, fatal.signal] : [fatal.signal]);
  setMaxListeners(0, signal);
  const execute = (job: Job, losses = 0): Promise<JobResult> =>
    batch
      .execute(job, signal)
      .catch((error) =>
        error instanceof LostJobError && losses < MOST_LOSSES
          ? execute(job, losses + 1)
          : Promise.reject(error),
      );
  const runOne = async (input: string): Promise<void> => {
    throwIfAborted(signal);
    const output = join(folder, outputName(input, extensionOf(settings)));
    // A sidecar that was added has no stamp yet. A folder that can't be listed is the job's to report.
    const sidecars = bids ? await findSidecars(input).catch(() => undefined) : [];
    const sources = sidecars?.map(({ path }) => path);
    if (sources && (await manifest.isDone(input, output, key, sources))) {
      tally.skipped++;
      return batch.onProgress(tally);
    }
    const outcome = await execute({ input, output, ...settings }).then(
      (result): Outcome => ({ status: "ok", output, ...result }),
      (error: Error) =>
        signal.aborted || error instanceof RedisError ? Promise.reject(error) : failure(error),
    );
    record(input, outcome);
  };
  const pending = inputs.values();
  const lane = async (): Promise<void> => {
    for (const input of pending) await runOne(input);
  };
  await sweep(folder);
  const lanes = Math.min(batch.jobs, inputs.length);
  await Promise.all(Array.from({ length: lanes }, () => lane().catch((error) => fatal.abort(error))));
  await sweep(folder);
  throwIfAborted(batch.signal);
  fatal.signal.throwIfAborted();
  if (!settings.check) return { ...tally, manifest: manifest.path };
  const index = join(folder, "index.html");
  const page = fileIndex(manifest.verdicts([...inputs, ...unreadable.map(({ path }) => path)]));
  await writeAtomically(index, (file) => file.write(Buffer.from(page), 0), batch.signal);
  return { ...tally, manifest: manifest.path, index };
}
