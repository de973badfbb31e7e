import { types } from "node:util";
import * as z from "zod/mini";
import { matchPicks, range, resolvePicks } from "../core/channels";
import { invalid, throwIfAborted } from "../core/errors";
import { checkLimit, limitsSchema, resolveLimits } from "../core/limits";
import { callShape, flag, oneOf, parseOptions, picks, text } from "../core/options";
import { breathe } from "../core/turns";
import type { OpenContext, RawSource } from "./format";
import { gunzip, isGzip } from "./gzip";
import { createRaw, type Raw } from "./raw";
import { ByteSource, type FileInput, findCompanion } from "./source";
import { detectFormat, FORMATS } from "./table";
import { voltsPer } from "./units";

const bytes = z.custom<Uint8Array>(types.isUint8Array, "a file's bytes as a Uint8Array");
const unit = z.custom<string>(
  (value) => typeof value === "string" && voltsPer(value) !== undefined,
  'a voltage unit: "V", "mV", "uV" or "nV"',
);

const openSchema = z.strictObject({
  picks: z.optional(picks),
  exclude: z.optional(picks),
  format: z.optional(oneOf(...FORMATS.map((format) => format.name))),
  files: z.optional(z.record(text, bytes, "an object that maps file names to bytes")),
  annotations: z._default(flag, true),
  unit: z.optional(unit),
  limits: z.optional(limitsSchema),
  ...callShape,
});
export type OpenOptions = z.input<typeof openSchema>;

function chooseChannels(source: RawSource, { picks, exclude }: OpenOptions): number[] {
  const picked = picks === undefined ? range(source.chNames.length) : resolvePicks(source, picks);
  if (exclude === undefined) return picked;
  const isBads = exclude === "bads" && !source.chNames.includes(exclude);
  const excluded = new Set(matchPicks(source, isBads ? source.bads : exclude, "exclude"));
  const kept = picked.filter((i) => !excluded.has(i));
  if (kept.length === 0 && picked.length > 0) throw invalid("openRaw: exclude leaves no channel to read.");
  return kept;
}

/** Opens a recording by its header. Samples are read on demand, and there is nothing to close. */
export async function openRaw(input: FileInput, options?: OpenOptions): Promise<Raw> {
  const given = parseOptions("openRaw", openSchema, options);
  const { signal } = given;
  const limits = resolveLimits(given.limits);
  await breathe(signal);
  const main = ByteSource.of("openRaw", input);
  const opened = [main];
  const context: OpenContext = {
    limits,
    signal,
    annotations: given.annotations,
    unit: given.unit,
    async companion(name: string): Promise<ByteSource | undefined> {
      const found = findCompanion(main, name, given.files);
      if (!found) return undefined;
      opened.push(found);
      // By name too: bare samples can start with any bytes.
      return /\.gz$/i.test(name) && isGzip(found) ? gunzip(found, limits, signal) : found;
    },
  };
  try {
    const file = isGzip(main) ? await gunzip(main, limits, signal) : main;
    const format = FORMATS.find(({ name }) => name === given.format) ?? detectFormat(file);
    const source = await format.open(file, context);
    checkLimit("maxChannels", source.channels.length, `${file.name}: the channel count`, limits);
    const channels = chooseChannels(source, given);
    const selection = source.select(channels);
    checkLimit("maxSamples", selection.nTimes, `${file.name}: the number of samples`, limits);
    throwIfAborted(signal);
    given.onProgress?.(1);
    return createRaw(format.name, { source, channels, selection, files: opened, limits });
  } finally {
    for (const file of opened) file.release();
  }
}
