// One recording into one file: the unit of work, here or on a worker.

import { tmpdir } from "node:os";
import { basename, dirname, extname, isAbsolute, join, relative, resolve } from "node:path";
import * as z from "zod/mini";
import { findSidecars } from "../formats/bids/find";
import { filesOf } from "../formats/epochs/layouts";
import { type OpenOptions, openRaw } from "../formats/open";
import type { Raw } from "../formats/raw";
import { fileNameOf, parseHttpUrl } from "../formats/remote/http";
import { moveTogether } from "../formats/shared/atomic";
import { invalid } from "../model/errors";
import { type CallOptions, parseArgument } from "../model/options";
import { isPlainObject } from "../model/realms";
import { show } from "../model/text";
import type { Warning } from "../model/types";
import { type PreprocessToFileOptions, preprocessToFile } from "../pipeline/to-file";
import { assessQuality, type QualityAssessment } from "../quality/assess/assess";
import { confine, type Roots } from "./confine";
import { type Stamp, stampOf, visitCompanions } from "./files";
import { withScratch } from "./scratch";
import { extensionOf, parseSettings, type Settings, settingsShape } from "./settings";
import { checkOrigin, type InputUrl, type OutputUrl, openUrls, upload } from "./urls";

const CALLER = "job";

export interface Job extends Settings {
  /** The recording's absolute path, as the worker sees it. */
  input: string;
  /** The result's absolute path, as the worker sees it. It ends in .safetensors, .parquet, .arrow or .csv, or in .npy for that layout. */
  output: string;
}

/** A job whose input, output or both lie on a server that the worker has been allowed. */
export interface UrlJob extends Settings {
  /** As in `Job`, or by URL. */
  input: string | InputUrl;
  /** As in `Job`, or by URL; its path ends as a file's would. */
  output: string | OutputUrl;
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

const absolutePath = z.custom<string>(isPath, "an absolute path, or { url }");
const jobSchema = z.strictObject({ input: z.unknown(), output: z.unknown(), ...settingsShape });
const outputSchema = z.strictObject({ url: z.unknown() });
const inputSchema = z.strictObject({ url: z.unknown(), files: z.optional(z.unknown()) });

/** URLs are kept from the schemas, whose errors would quote them. */
function parsePlace(name: "input" | "output", value: unknown): string | InputUrl {
  if (typeof value === "string" && /^[a-z][a-z\d+.-]+:\/\//i.test(value))
    throw invalid(`${CALLER}: ${name} must be an absolute path; got a URL. Pass it as ${name}: { url }.`);
  if (!isPlainObject(value)) return resolve(parseArgument(CALLER, name, absolutePath, value));
  const given: z.output<typeof inputSchema> = parseArgument(
    CALLER,
    name,
    name === "input" ? inputSchema : outputSchema,
    value,
  );
  const url = parseHttpUrl(`${CALLER}: ${name}.url`, given.url).href;
  if (given.files === undefined) return { url };
  if (!isPlainObject(given.files)) throw invalid(`${CALLER}: input.files must map file names to URLs.`);
  const files = Object.entries(given.files).map(([key, each]) => [
    key,
    parseHttpUrl(`${CALLER}: each of input.files`, each).href,
  ]);
  return { url, files: Object.fromEntries(files) };
}

function nameOf(output: UrlJob["output"]): string {
  return typeof output === "string" ? basename(output) : fileNameOf(new URL(output.url));
}

function checkOutput({ input, output, ...settings }: UrlJob): void {
  const extension = extensionOf(settings);
  const isLocal = typeof output === "string";
  if (!isLocal && settings.layout === "npy")
    throw invalid(`${CALLER}: the layout "npy" makes two files, and a URL takes one. Choose another layout.`);
  if (!nameOf(output).endsWith(extension)) {
    const hint = isLocal && output.endsWith(".npy") ? ' For a NumPy file, add layout: "npy".' : "";
    throw invalid(
      `${CALLER}: output must be ${isLocal ? "an absolute path that" : "a URL whose path"} ends in ${extension}; ` +
        `got ${show(isLocal ? output : nameOf(output))}.${hint}`,
    );
  }
  if (isLocal || typeof input === "string") return;
  const objectOf = (url: string): string => url.replace(/[?#].*/s, "");
  if ([input.url, ...Object.values(input.files ?? {})].some((url) => objectOf(url) === objectOf(output.url)))
    throw invalid(`${CALLER}: the output would replace the input. Choose another URL.`);
}

export function parseJob(value: unknown): UrlJob {
  const { input, output, ...given } = parseArgument(CALLER, "the job", jobSchema, value);
  const places = { input: parsePlace("input", input), output: parsePlace("output", output) };
  const job = { ...places, ...parseSettings(given, nameOf(places.output)) };
  checkOutput(job);
  return job;
}

/** Opens a recording on disk, and has `admit` see each of its files first: by its real path, and by the job's. */
async function openLocal(
  path: string,
  reading: OpenOptions,
  roots: Roots | undefined,
  admit: (real: string, spelled: string) => Promise<void>,
): Promise<Raw> {
  const input = join(await confine(dirname(path), "read", roots), basename(path));
  // The job's own spelling of the folder may be a link on this machine only.
  const visit = (each: string): Promise<void> =>
    admit(each, join(dirname(path), relative(dirname(input), each)));
  await visit(input);
  await visitCompanions(input, visit, reading.signal);
  if (reading.bids) {
    // A folder that may not be listed fails the job: what it would have passed down is unknown.
    for (const sidecar of await findSidecars(input, (above) => confine(above, "read", roots)))
      await visit(sidecar.path);
  }
  return openRaw(input, reading);
}

async function openRemote(
  { check, steps }: Settings,
  input: InputUrl,
  reading: OpenOptions,
  roots?: Roots,
): Promise<Raw> {
  const { main, files } = await openUrls(input, roots, reading.signal);
  const crops = Array.isArray(steps) && steps.some(({ step }) => step === "crop");
  return openRaw(main, { ...reading, files, prefetch: check || !crops });
}

/** Running a job twice, even at once, leaves the same whole file. */
export async function runJob(job: UrlJob, call: CallOptions, roots?: Roots): Promise<JobResult> {
  const { signal } = call;
  const { input, output, steps, layout } = job;
  const isLocal = typeof output === "string";
  if (!isLocal) checkOrigin(output.url, "write", roots);
  const names = isLocal ? filesOf(layout ?? "batch", output) : [];
  const outputs = await Promise.all(names.map((name) => confine(name, "write", roots)));
  const folder = isLocal ? await confine(dirname(outputs[0]), "write", roots) : tmpdir();
  const stamps: JobResult["stamps"] = {};
  const admit = async (path: string, spelled: string): Promise<void> => {
    if (outputs.includes(await confine(path, "read", roots)))
      throw invalid(`${CALLER}: the output would replace the input. Choose another path.`);
    stamps[spelled] = await stampOf(path);
  };
  const reading = { ...job.reading, signal };
  const raw = await (typeof input === "string"
    ? openLocal(input, reading, roots, admit)
    : openRemote(job, input, reading, roots));
  const write = async (scratch: string): Promise<JobResult> => {
    const found = job.check && (await assessQuality(raw, { signal, threads: call.threads }));
    const quality = found && { ...found, channels: found.channels.filter(({ flags }) => flags.length > 0) };
    const path = join(scratch, isLocal ? basename(output) : `result${extname(nameOf(output))}`);
    const options = { ...job.options, ...(steps && { steps }), layout, ...call } as PreprocessToFileOptions;
    const { shape, sfreq, warnings } = await preprocessToFile(raw, path, options);
    const written = filesOf(layout ?? "batch", path);
    // Before the rename, after which the names may be another job's.
    for (const [i, name] of names.entries()) stamps[name] = await stampOf(written[i]);
    if (isLocal)
      await moveTogether(names.map((name, i) => ({ path: name, temporary: written[i], target: outputs[i] })));
    else await upload(path, output, signal);
    return { shape, sfreq, warnings, ...(quality && { quality }), stamps };
  };
  // Other users can list the system's folder.
  return withScratch(folder, write, isLocal ? undefined : 0o700).finally(() => raw.close());
}
