// One recording into one file: the unit of work, here or on a worker.

import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import * as z from "zod/mini";
import { findSidecars } from "../formats/bids/find";
import { filesOf } from "../formats/epochs/layouts";
import { openRaw } from "../formats/open";
import { moveTogether } from "../formats/shared/atomic";
import { invalid } from "../model/errors";
import { type CallOptions, parseArgument } from "../model/options";
import { show } from "../model/text";
import type { Warning } from "../model/types";
import { type PreprocessToFileOptions, preprocessToFile } from "../pipeline/to-file";
import { assessQuality, type QualityAssessment } from "../quality/assess/assess";
import { confine, type Roots } from "./confine";
import { type Stamp, stampOf, visitCompanions } from "./files";
import { withScratch } from "./scratch";
import { extensionOf, parseSettings, type Settings, settingsShape } from "./settings";

const CALLER = "job";

export interface Job extends Settings {
  /** The recording's absolute path, as the worker sees it. */
  input: string;
  /** The result's absolute path, as the worker sees it. It ends in .safetensors, or in .npy for that layout. */
  output: string;
}

export interface JobResult {
  /** Epochs, channels and samples; or the shape of the recording or the features that the steps give. */
  shape: number[];
  /** The output's sampling rate, in Hz. Features, such as spectra, come without it. */
  sfreq: number;
  /** What was repaired, assumed or guessed. */
  warnings: Warning[];
  /** With `check`: what `assessQuality` says of the input. `channels` lists the flagged ones only. */
  quality?: QualityAssessment;
  /** The size and time of each file that was looked for or written, by path; null if there was none. */
  stamps: Record<string, Stamp>;
}

const isPath = (value: unknown): value is string =>
  typeof value === "string" && isAbsolute(value) && value.length <= 4096 && !value.includes("\0");

const absolutePath = z.custom<string>(isPath, "an absolute path");
const jobSchema = z.strictObject({ input: absolutePath, output: absolutePath, ...settingsShape });

export function parseJob(value: unknown): Job {
  const { input, output, ...given } = parseArgument(CALLER, "the job", jobSchema, value);
  const settings = parseSettings(given);
  const extension = extensionOf(settings);
  if (!output.endsWith(extension)) {
    const hint = output.endsWith(".npy") ? ' For a NumPy file, add layout: "npy".' : "";
    throw invalid(
      `${CALLER}: output must be an absolute path that ends in ${extension}; got ${show(output)}.${hint}`,
    );
  }
  return { input: resolve(input), output: resolve(output), ...settings };
}

/** Running a job twice, even at once, leaves the same whole file. */
export async function runJob(job: Job, call: CallOptions, roots?: Roots): Promise<JobResult> {
  const { signal } = call;
  const { steps, layout } = job;
  const names = filesOf(layout ?? "batch", job.output);
  const outputs = await Promise.all(names.map((name) => confine(name, "write", roots)));
  const input = join(await confine(dirname(job.input), "read", roots), basename(job.input));
  const folder = await confine(dirname(outputs[0]), "write", roots);
  const stamps: JobResult["stamps"] = {};
  const admit = async (path: string): Promise<void> => {
    if (outputs.includes(await confine(path, "read", roots)))
      throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
    // Under the job's own spelling of the folder, which may be a link on this machine only.
    stamps[join(dirname(job.input), relative(dirname(input), path))] = await stampOf(path);
  };
  await admit(input);
  await visitCompanions(input, admit, signal);
  if (job.reading?.bids) {
    // A folder that may not be listed fails the job: what it would have passed down is unknown.
    for (const { path } of await findSidecars(input, (above) => confine(above, "read", roots)))
      await admit(path);
  }
  const raw = await openRaw(input, { ...job.reading, signal });
  const found = job.check && (await assessQuality(raw, { signal, threads: call.threads }));
  const quality = found && { ...found, channels: found.channels.filter(({ flags }) => flags.length > 0) };
  return withScratch(folder, async (scratch) => {
    const path = join(scratch, basename(job.output));
    const options = { ...job.options, ...(steps && { steps }), layout, ...call } as PreprocessToFileOptions;
    const { shape, sfreq, warnings } = await preprocessToFile(raw, path, options);
    const written = filesOf(layout ?? "batch", path);
    // Before the rename, after which the names may be another job's.
    for (const [i, name] of names.entries()) stamps[name] = await stampOf(written[i]);
    await moveTogether(names.map((name, i) => ({ path: name, temporary: written[i], target: outputs[i] })));
    return { shape, sfreq, warnings, ...(quality && { quality }), stamps };
  });
}
