// One recording into one file: the unit of work, here or on a worker.

import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import * as z from "zod/mini";
import { chTypesSchema } from "../formats/channel-types";
import { type OpenOptions, openRaw } from "../formats/open";
import { ioError } from "../formats/shared/file-bytes";
import { renameOver } from "../formats/shared/rename";
import { invalid } from "../model/errors";
import {
  type CallOptions,
  callShape,
  flag,
  oneOf,
  parseArgument,
  parseOptions,
  positive,
  text,
} from "../model/options";
import type { Warning } from "../model/types";
import { parsePreset } from "../pipeline/parse";
import { PRESETS } from "../pipeline/presets";
import { type PreprocessToFileOptions, preprocessToFile } from "../pipeline/to-file";
import { confine, type Roots } from "./confine";
import { type Stamp, stampOf, visitCompanions } from "./files";
import { withScratch } from "./scratch";

const CALLER = "job";

type WithoutCall<T> = T extends unknown ? Omit<T, keyof CallOptions> : never;

export interface Job {
  /** The recording's absolute path, as the worker sees it. */
  input: string;
  /** The result's absolute path, as the worker sees it. It ends in .safetensors. */
  output: string;
  /** Those of `preprocessToFile`, without `signal`, `threads` and `onProgress`. Default: theirs. */
  options?: WithoutCall<PreprocessToFileOptions>;
  /** These options of `openRaw`. Default: theirs. */
  reading?: Pick<
    OpenOptions,
    "sfreq" | "unit" | "delimiter" | "encoding" | "chTypes" | "inferTypes" | "pauses"
  >;
}

export interface JobResult {
  /** Epochs, channels and samples. */
  shape: number[];
  /** The output's sampling rate, in Hz. */
  sfreq: number;
  /** What was repaired, assumed or guessed. */
  warnings: Warning[];
  /** The size and time of each file that was looked for or written, by path; null if there was none. */
  stamps: Record<string, Stamp>;
}

const isPath = (value: unknown): value is string =>
  typeof value === "string" && isAbsolute(value) && value.length <= 4096 && !value.includes("\0");

const settingsShape = {
  options: z.prefault(
    z.looseObject({ preset: z._default(oneOf("default", "luna"), "default") }, "an object"),
    {},
  ),
  reading: z.prefault(
    z.strictObject({
      sfreq: z.optional(positive),
      unit: z.optional(text),
      delimiter: z.optional(text),
      encoding: z.optional(text),
      chTypes: z.optional(chTypesSchema),
      inferTypes: z.optional(flag),
      pauses: z.optional(oneOf("auto", "split", "ignore")),
    }),
    {},
  ),
};
const settingsSchema = z.strictObject(settingsShape);
const jobSchema = z.strictObject({
  input: z.custom<string>(isPath, "an absolute path"),
  output: z.custom<string>(
    (value) => isPath(value) && value.endsWith(".safetensors"),
    "an absolute path that ends in .safetensors",
  ),
  ...settingsShape,
});

export type Settings = Pick<Job, "options" | "reading">;

type Reading = NonNullable<Job["reading"]>;

/** Leaves out defaults, so that manifests and workers that don't know these options see the settings they know. */
function withoutDefaults({ chTypes = {}, inferTypes, pauses, ...reading }: Reading): Reading {
  const types = Object.entries(chTypes).sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    ...reading,
    ...(types.length > 0 && { chTypes: Object.fromEntries(types) }),
    ...(inferTypes === false && { inferTypes }),
    ...(pauses !== undefined && pauses !== "auto" && { pauses }),
  };
}

/** Checks the settings, and spells out the defaults, so that equal settings look equal. */
export function parseSettings(value: unknown): Required<Settings> {
  const { options, reading } = parseArgument(CALLER, "the settings", settingsSchema, value);
  const { preset, ...own } = options;
  const local = Object.keys(callShape).find((name) => own[name] !== undefined);
  if (local) throw invalid(`${CALLER}: ${local} is not an option of a job. Leave it out.`);
  const parsed = parseOptions(CALLER, PRESETS[preset].schema, own);
  parsePreset(CALLER, preset, parsed);
  return {
    options: { preset, ...parsed },
    reading: withoutDefaults(reading),
  };
}

export function parseJob(value: unknown): Required<Job> {
  const { input, output, ...settings } = parseArgument(CALLER, "the job", jobSchema, value);
  return { input: resolve(input), output: resolve(output), ...parseSettings(settings) };
}

/** Running a job twice, even at once, leaves the same whole file. */
export async function runJob(job: Job, call: CallOptions, roots?: Roots): Promise<JobResult> {
  const { signal } = call;
  const output = await confine(job.output, "write", roots);
  const input = join(await confine(dirname(job.input), "read", roots), basename(job.input));
  const folder = await confine(dirname(output), "write", roots);
  const stamps: JobResult["stamps"] = {};
  const admit = async (path: string): Promise<void> => {
    if ((await confine(path, "read", roots)) === output)
      throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
    // Under the job's own spelling of the folder, which may be a link on this machine only.
    stamps[join(dirname(job.input), basename(path))] = await stampOf(path);
  };
  await admit(input);
  await visitCompanions(input, admit, signal);
  const raw = await openRaw(input, { ...job.reading, signal });
  return withScratch(folder, async (scratch) => {
    const path = join(scratch, basename(output));
    const { shape, sfreq, warnings } = await preprocessToFile(raw, path, { ...job.options, ...call });
    // Before the rename, after which the name may be another job's.
    stamps[job.output] = await stampOf(path);
    await renameOver(path, output).catch((cause) => Promise.reject(ioError("write", job.output, cause)));
    return { shape, sfreq, warnings, stamps };
  });
}
