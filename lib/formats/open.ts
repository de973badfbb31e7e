import * as z from "zod/mini";
import { matchPicks, range, resolvePicks } from "../model/channels";
import { invalid, throwIfAborted } from "../model/errors";
import { checkLimit, type Limits, limitsSchema, resolveLimits } from "../model/limits";
import {
  type CallOptions,
  callShape,
  flag,
  oneOf,
  type Picks,
  parseOptions,
  picks,
  positive,
  text,
  tied,
} from "../model/options";
import { joinQueue, yieldToEventLoop } from "../model/turns";
import type { BufferPool } from "../native/buffer-pool";
import { applyChannels, applySidecars, readSidecars, type Sidecars, typeWithTable } from "./bids";
import { chTypesSchema, overruleTypes, type TypedChannel, typeChannels } from "./channel-types";
import { createRaw, type Raw } from "./raw";
import { fieldsOf } from "./raw-channels";
import { fetchHead, parseFetching } from "./remote/parse";
import { checkBelongs, findHeader } from "./shared/companions";
import { type FileBytes, type FileContent, type FileInput, findCompanion, toPath } from "./shared/file-bytes";
import type { OpenContext, OpenedFile } from "./shared/format";
import { gunzip, isGzip } from "./shared/gzip";
import { CONTENT_KINDS, isFileContent, receiveFiles } from "./shared/receive";
import { withTriggerCodes } from "./shared/triggers";
import { checkFetched } from "./shared/unfetched";
import { voltsPer } from "./shared/units";
import { detectFormat, FORMATS, unsupported } from "./table";
import { encodingName } from "./text/head";
import { streamSchema } from "./xdf/option";

/** Wider than any device's. Beyond these, times and durations stop being usable numbers. */
const RATES = { lowest: 1e-6, highest: 1e9 };

const SPECIAL_OPTIONS = [
  { option: "sfreq", formats: ["text", "xdf"], use: "text tables and XDF" },
  { option: "delimiter", formats: ["text"], use: "text tables" },
  { option: "stream", formats: ["xdf"], use: "XDF" },
] as const;

const content = z.custom<FileContent>(isFileContent, CONTENT_KINDS);
const unit = z.custom<string>(
  (value) => typeof value === "string" && voltsPer(value) !== undefined,
  'a voltage unit: "V", "mV", "uV" or "nV"',
);
export const encoding = z.custom<string>(
  (value) => typeof value === "string" && encodingName(value) !== undefined,
  'the name of an encoding, such as "utf-8", "utf-16le" or "windows-1251"',
);
const delimiter = z.custom<string>(
  (value) => typeof value === "string" && /^[\t !$&*,/:;@^|~]$/.test(value),
  'one separating character, such as ",", ";", "\\t" or " "',
);

/** The other files of a set, for an input that is bytes. */
export const companionFiles = z.optional(
  z.record(text, content, "a plain object that maps file names to bytes"),
);

export interface OpenOptions extends CallOptions {
  /** The channels to keep, in this order. Default: all. */
  picks?: Picks;
  /** Channels to leave out; "bads" means those marked as bad. Default: none. */
  exclude?: Picks;
  /**
   * The file's format: "edf", "bdf", "gdf", "blackrock", "fif", "brainvision", "eeglab", "egi", "nihon-kohden",
   * "cnt", "wfdb", "xdf", "text" or "safetensors". Default: told by its content, then by its extension.
   */
  format?: string;
  /** The other files of a set, by name. Default: those in the folder of a path. */
  files?: Record<string, FileContent>;
  /** Whether a reader's files are fetched whole, starting now, which is quicker if most will be read. Default: false. */
  prefetch?: boolean;
  /** Whether to apply the BIDS sidecars: types, units, bad channels, positions, events and mains frequency. Default: false. */
  bids?: boolean;
  /** False skips the stored annotations; gaps are still marked. Default: true. */
  annotations?: boolean;
  /** Where a pause cuts the recording: "split" at EEGLAB's boundaries too, "ignore" nowhere. Default: "auto". */
  pauses?: "auto" | "split" | "ignore";
  /** The types of channels by name, such as `{ HR: "bio" }`; these are final. Default: none. */
  chTypes?: Record<string, string>;
  /** False uses only the types that the file itself states. Default: true. */
  inferTypes?: boolean;
  /** "V", "mV", "uV" or "nV", for voltage channels whose own unit is blank or unknown. Default: assumed, with a warning. */
  unit?: string;
  /** The sampling rate of a text table or an XDF stream, in Hz. Default: found in the file. */
  sfreq?: number;
  /** The character between a text table's columns; " " is any run of blanks. Default: detected. */
  delimiter?: string;
  /** The encoding of the file's text, such as "windows-1251". Default: detected. */
  encoding?: string;
  /** An XDF stream's name, type or index in `info.streams`. Default: the EEG, else other electrodes, else the largest. */
  stream?: string | number;
  /** Limits for this call alone. Default: those set by `configure`. */
  limits?: Partial<Limits>;
}

const openSchema = tied<OpenOptions>()(
  z.strictObject({
    picks: z.optional(picks),
    exclude: z.optional(picks),
    format: z.optional(oneOf(...FORMATS.map((format) => format.name))),
    files: companionFiles,
    prefetch: z.optional(flag),
    bids: z._default(flag, false),
    annotations: z._default(flag, true),
    pauses: z._default(oneOf("auto", "split", "ignore"), "auto"),
    chTypes: z.optional(chTypesSchema),
    inferTypes: z._default(flag, true),
    unit: z.optional(unit),
    sfreq: z.optional(positive),
    delimiter: z.optional(delimiter),
    encoding: z.optional(encoding),
    stream: z.optional(streamSchema),
    limits: z.optional(limitsSchema),
    ...callShape,
  }),
);

const EDF_LIKE = ["edf", "bdf", "gdf"];
/** Their length and rate follow only from all their rows. */
const READ_WHOLE = ["xdf", "text"];

function chooseChannels(source: OpenedFile, { picks, exclude }: OpenOptions): number[] {
  const picked = picks === undefined ? range(source.chNames.length) : resolvePicks(source, picks);
  if (exclude === undefined) return picked;
  const isBads = exclude === "bads" && !source.chNames.includes(exclude);
  const excluded = new Set(matchPicks(source, isBads ? source.bads : exclude, "exclude"));
  const kept = picked.filter((i) => !excluded.has(i));
  if (kept.length === 0 && picked.length > 0) throw invalid("openRaw: exclude leaves no channel to read.");
  return kept;
}

/** Opens a recording by its header. Samples are read on demand, and only one from a long stream is worth closing. */
export async function openRaw(input: FileInput, options?: OpenOptions): Promise<Raw> {
  return openRecording(input, parseOptions("openRaw", openSchema, options));
}

/** For options that have been checked. The recording is for reading at once, and only while the pool lasts. */
export function openForPipeline(
  input: FileInput,
  { signal, limits, files, prefetch }: Pick<OpenOptions, "signal" | "limits" | "files" | "prefetch">,
  pool: BufferPool,
): Promise<Raw> {
  const given = {
    signal,
    limits,
    files,
    prefetch,
    bids: false,
    annotations: true,
    pauses: "auto",
    inferTypes: true,
  } as const;
  return openRecording(input, given, pool);
}

async function openRecording(
  input: FileInput,
  given: z.output<typeof openSchema>,
  pool?: BufferPool,
): Promise<Raw> {
  const { signal } = given;
  const limits = resolveLimits(given.limits);
  const fileNames = Object.keys(given.files ?? {});
  const [main, ...others] = await receiveFiles("openRaw", input, given.files ?? {}, {
    limits,
    signal,
    byRanges: true,
  });
  const files = new Map(fileNames.map((name, i) => [name, others[i]]));
  // A header in `files` may name the File that was given as the input.
  if (main.path === undefined && !files.has(main.name)) files.set(main.name, main);
  let raw: Raw | undefined;
  const opened = [main];
  let typed: TypedChannel[] | undefined;
  let sidecars: Sidecars | undefined;
  const context: OpenContext = {
    limits,
    signal,
    threads: given.threads,
    annotations: given.annotations,
    pauses: given.pauses,
    unit: given.unit,
    sfreq: given.sfreq,
    delimiter: given.delimiter,
    encoding: given.encoding,
    stream: given.stream,
    unsupported,
    typeChannels(channels, warnings): TypedChannel[] {
      typed = sidecars?.channels
        ? typeWithTable(sidecars.channels, channels, given, warnings)
        : typeChannels(channels, given, warnings);
      return typed;
    },
    fileNames,
    async companion(name: string): Promise<FileBytes | undefined> {
      const found = findCompanion(main, name, files);
      if (!found) return undefined;
      opened.push(found);
      if (found.remote) await fetchHead(found.remote, given);
      checkFetched(found);
      // By name too: bare samples can start with any bytes.
      return /\.gz$/i.test(name) && isGzip(found) ? gunzip(found, limits, signal) : found;
    },
  };
  try {
    await joinQueue(signal);
    if (pool) main.loadIfSmall(pool);
    if (main.remote) await fetchHead(main.remote, given);
    checkFetched(main);
    if (given.bids) {
      const path = isFileContent(input) ? undefined : toPath("openRaw", input);
      sidecars = await readSidecars({ path, name: main.name }, files, context);
    }
    const header = given.format === "text" ? undefined : await findHeader(main, context);
    const file = header ?? (isGzip(main) ? await gunzip(main, limits, signal) : main);
    const format = FORMATS.find(({ name }) => name === given.format) ?? detectFormat(file);
    if (file.remote && READ_WHOLE.includes(format.name)) await file.fetchAll(signal);
    const stored = await parseFetching([main, ...others], () => format.open(file, context), signal);
    const source = typed ? withTriggerCodes(stored, EDF_LIKE.includes(format.name)) : stored;
    await yieldToEventLoop(signal);
    if (header) checkBelongs(main, header, opened.slice(1));
    for (const { option, formats, use } of SPECIAL_OPTIONS) {
      if (given[option] === undefined || formats.some((name) => name === format.name)) continue;
      const message = `The option ${option} is for ${use}, and was not used for this ${format.name} file.`;
      source.warnings.push({ code: "OPTION_UNUSED", message });
    }
    checkLimit("maxChannels", source.channels.length, `${file.name}: the channel count`, limits);
    if (sidecars?.channels) applyChannels(sidecars.channels, source, typed !== undefined);
    if (!typed && given.chTypes) source.chTypes = overruleTypes(source.chNames, source.chTypes, given);
    const channels = chooseChannels(source, given);
    const selection = source.select(channels);
    if (!(selection.sfreq >= RATES.lowest && selection.sfreq <= RATES.highest)) {
      throw file.error(`the sampling rate is ${selection.sfreq} Hz; expected between 1 µHz and 1 GHz.`);
    }
    checkLimit("maxSamples", selection.nTimes, `${file.name}: the number of samples`, limits);
    if (sidecars) await applySidecars(sidecars, source, selection, context);
    throwIfAborted(signal);
    given.onProgress?.(1);
    raw = createRaw(format.name, {
      source,
      fields: fieldsOf(source, typed),
      channels,
      selection,
      files: opened,
      limits,
    });
    return raw;
  } finally {
    for (const file of [...opened, ...others]) {
      if (raw && opened.includes(file)) file.release();
      else file.discard();
    }
  }
}
