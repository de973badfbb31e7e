import { basename } from "node:path";
import * as z from "zod/mini";
import { invalid } from "../../model/errors";
import { type Limits, limitsSchema, resolveLimits } from "../../model/limits";
import { type CallOptions, callShape, index, oneOf, parseOptions, tied } from "../../model/options";
import { show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { typeChannels } from "../channel-types";
import { companionFiles, encoding } from "../open";
import { checkBelongs, extensionOf, findHeader } from "../shared/companions";
import {
  type FileBytes,
  type FileContent,
  type FileInput,
  findCompanion,
  isSameFile,
} from "../shared/file-bytes";
import { gunzip, isGzip } from "../shared/gzip";
import { type FileOutput, withOutput } from "../shared/output";
import { receiveFiles } from "../shared/receive";
import { checkFetched } from "../shared/unfetched";
import { detectFormat, FORMATS, unsupported } from "../table";
import { writeFiles, writeStream } from "./output";
import type { Anonymizer, Plan, Task } from "./plan";
import { type AnnotationRule, Redactor } from "./redactor";

const ANONYMIZERS: Record<string, (() => Promise<Anonymizer>) | undefined> = {
  edf: async () => (await import("./edf")).anonymizeEdf,
  bdf: async () => (await import("./edf")).anonymizeEdf,
  gdf: async () => (await import("./gdf")).anonymizeGdf,
  fif: async () => (await import("./fif")).anonymizeFif,
  brainvision: async () => (await import("./brainvision")).anonymizeBrainVision,
  xdf: async () => (await import("./xdf")).anonymizeXdf,
};

export interface AnonymizeOptions extends CallOptions {
  /**
   * Moves the date back by this many days; EDF can't go before 1985. Default: the date is removed, and reads 1
   * January 1985.
   */
  daysBack?: number;
  /**
   * A function gets each distinct text, and returns the one to store, true to keep it, or false or null to drop it.
   * What it returns is still blanked. A GDF event that has only a code can be dropped, but not changed. Default:
   * "keep".
   */
  annotations?: "keep" | "drop" | ((text: string) => string | boolean | null | undefined);
  /** The other files of a set, by name. Default: those in the folder of a path. */
  files?: Record<string, FileContent>;
  /** The encoding of BrainVision's text, such as "windows-1251". Default: detected. */
  encoding?: string;
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

export interface Anonymized {
  /** The paths written, the main one first; none for a stream. */
  files: string[];
  /** The names of the fields that held something, and no longer do. */
  removed: string[];
  /** The distinct annotation texts of the output, for a person to check. */
  kept: string[];
  /** The other texts of the output: the names of channels, units, streams and projections. */
  labels: string[];
  warnings: Warning[];
}

const schema = tied<AnonymizeOptions>()(
  z.strictObject({
    daysBack: z.optional(index),
    annotations: z._default(
      z.union(
        [
          oneOf("keep", "drop"),
          z.custom<Exclude<AnnotationRule, string>>((value) => typeof value === "function"),
        ],
        '"keep", "drop" or a function',
      ),
      "keep",
    ),
    files: companionFiles,
    encoding: z.optional(encoding),
    limits: z.optional(limitsSchema),
    ...callShape,
  }),
);

/** Writes a plan, and gives the paths. `inputs` must not be replaced. */
type Destination = (plan: Plan, format: string, inputs: readonly FileBytes[]) => Promise<string[]>;

function toFiles(path: string, signal?: AbortSignal): Destination {
  return async (plan, format, inputs) => {
    const extension = extensionOf(path);
    const named = FORMATS.filter(({ extensions }) => extensions.includes(extension)).map(({ name }) => name);
    const isOwn = named.includes(format) || inputs[0].name.toLowerCase().endsWith(extension);
    if (extension === ".gz" || (named.length > 0 && !isOwn)) {
      throw invalid(
        `anonymize: the output is uncompressed ${format}, as the input's content is, so it can't be called ${show(basename(path))}. ` +
          "Change its extension, or convert the recording with writeRaw.",
      );
    }
    const paths = plan.pathsFor?.(path) ?? [path];
    const clash = paths.find((each) => inputs.some((input) => input.path && isSameFile(input.path, each)));
    if (clash) throw invalid(`anonymize: ${show(clash)} would replace the input. Choose another path.`);
    await writeFiles(paths, plan.write(paths.map((each) => basename(each))), signal);
    return paths;
  };
}

async function run(
  input: FileInput,
  given: z.output<typeof schema>,
  destination: Destination,
): Promise<Anonymized> {
  const { signal, onProgress } = given;
  const limits = resolveLimits(given.limits);
  const fileNames = Object.keys(given.files ?? {});
  const [main, ...others] = await receiveFiles("anonymize", input, given.files ?? {}, { limits, signal });
  const files = new Map(fileNames.map((name, i) => [name, others[i]]));
  if (main.path === undefined && !files.has(main.name)) files.set(main.name, main);
  const opened = [main];
  const redactor = new Redactor(given.annotations, given.daysBack, limits);
  let [done, reported] = [0, 0];
  const task: Task = {
    ...{ redactor, limits, signal, fileNames, unsupported, threads: given.threads, encoding: given.encoding },
    annotations: true,
    pauses: "auto",
    typeChannels: (channels, warnings) => typeChannels(channels, { inferTypes: true }, warnings),
    async companion(name: string): Promise<FileBytes | undefined> {
      const found = findCompanion(main, name, files);
      if (!found) return undefined;
      opened.push(found);
      checkFetched(found);
      return /\.gz$/i.test(name) && isGzip(found) ? gunzip(found, limits, signal) : found;
    },
    async read(file: FileBytes, target: Uint8Array, position: number): Promise<void> {
      await yieldToEventLoop(signal);
      file.copy(target, position);
      if (position + target.length === file.size) file.checkUnchanged();
      done += target.length;
      const fraction = Math.min(done / opened.reduce((sum, { size }) => sum + size, 0), 0.99);
      if (fraction < reported + 0.01) return;
      reported = fraction;
      onProgress?.(fraction);
    },
  };
  try {
    checkFetched(main);
    const header = await findHeader(main, task);
    const file = header ?? (isGzip(main) ? await gunzip(main, limits, signal) : main);
    const format = detectFormat(file).name;
    const anonymizer = await ANONYMIZERS[format]?.();
    if (!anonymizer) {
      throw file.error(
        `anonymize takes EDF, BDF, GDF, FIF, BrainVision and XDF; this file's format is ${format}. ` +
          "Convert it with writeRaw, which stores no patient, and anonymize the result for its date and annotations.",
        "EXG_UNSUPPORTED",
      );
    }
    const plan = await anonymizer(file, task);
    if (header) checkBelongs(main, header, opened.slice(1));
    const written = await destination(plan, format, opened);
    redactor.finish();
    onProgress?.(1);
    const { removed, kept, labels, warnings } = redactor;
    return { files: written, removed: [...removed], kept: [...kept], labels: [...labels], warnings };
  } finally {
    for (const file of [...opened, ...others]) file.discard();
  }
}

/** Copies a recording without its names, ids and dates. The samples keep their bytes. */
export function anonymize(
  input: FileInput,
  output: FileOutput,
  options?: AnonymizeOptions,
): Promise<Anonymized> {
  return withOutput("anonymize", output, options, (target) => {
    const given = parseOptions("anonymize", schema, options);
    if (typeof target === "string") return run(input, given, toFiles(target, given.signal));
    return run(input, given, async (plan) => {
      if (plan.pathsFor)
        throw invalid(
          "anonymize: this recording is several files, which one stream cannot take. Pass a path.",
        );
      await writeStream(target, plan.write([""])[0]);
      return [];
    });
  });
}
