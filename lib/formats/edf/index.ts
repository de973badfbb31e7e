import { yieldToEventLoop } from "../../model/turns";
import type { Warning } from "../../model/types";
import { decodeRecords } from "../../native/decode";
import type { Records } from "../../native/extremes";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { markPauses } from "../shared/pauses";
import { scanRecords } from "./annotations";
import { scaleChannels, statedBand } from "./channels";
import { type Header, isBdf, isEdf, rateOf, readHeader } from "./header";
import { linkChannels } from "./links";
import type { EdfFile } from "./records";
import { EdfSelection } from "./selection";
import { findStatusPauses } from "./status";
import { findRuns, originOf } from "./timeline";

function decoderOf(file: FileBytes, { width, recordBytes }: Header): EdfFile["decode"] {
  const encoding = width === 3 ? "int24le" : "int16le";
  return (channels, runs, target, call) => {
    const rowOffsets = channels.map(({ at }) => at);
    const layout = { encoding, recordBytes, recordSamples: channels[0].samples, rowOffsets, runs } as const;
    return decodeRecords(file.data, layout, target, call);
  };
}

/** Longer records are decoded, which reads them a part at a time. */
const LONGEST_RECORD_BYTES = 2 ** 20;

function recordsOf(
  edf: EdfFile,
  { width, dataStart, recordBytes }: Header,
  indices: readonly number[],
): Records | undefined {
  const channels = indices.map((i) => edf.channels[i]);
  const [{ samples: recordSamples }] = channels;
  const isPlain = channels.every(({ type, samples }) => type !== "stim" && samples === recordSamples);
  if (!isPlain || recordBytes > LONGEST_RECORD_BYTES || !new EdfSelection(edf, indices).isGapless)
    return undefined;
  const rowOffsets = Float64Array.from(channels, ({ at }) => at);
  return { source: edf.file.data, width, byteOffset: dataStart, recordBytes, recordSamples, rowOffsets };
}

async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const header = await readHeader(file, context, warnings);
  await yieldToEventLoop(context.signal);
  const rate = (samples: number): number => rateOf(samples, header);
  const channels = scaleChannels(
    header.signals,
    { rate, hasRawTriggers: header.width === 3 },
    context,
    warnings,
  );
  const scan = await scanRecords(file, header, context, warnings);
  const origin = originOf(scan);
  for (const annotation of scan.annotations) annotation.onset -= origin;
  const edf = {
    file,
    header,
    channels,
    runs: findRuns(header, scan, warnings),
    limits: context.limits,
    rate,
    decode: decoderOf(file, header),
  };
  const measDate = header.start && new Date(header.start.getTime() + Math.round(1000 * origin));
  const labels = channels.map(({ label }) => label);
  const chNames = uniqueNames(labels, warnings);
  const stored = await linkChannels(scan.annotations, { labels, chNames }, context.signal);
  const pauses = await findStatusPauses(file, header, edf.runs, context, warnings);
  const edges = pauses ? await markPauses(pauses, stored, context, warnings) : [];
  return {
    channels: channels.map(({ label, unit, sfreq, gain, offset }) => ({ label, unit, sfreq, gain, offset })),
    chNames,
    chTypes: channels.map(({ type }) => type),
    chBands: channels.map(statedBand),
    positions: new Float64Array(3 * channels.length),
    bads: [],
    measDate: Number.isFinite(measDate?.getTime()) ? measDate : null,
    annotations: await inTimeOrder(stored.concat(edges), context.signal),
    warnings,
    signals: header.signals,
    select: (indices, asSlower) => new EdfSelection(edf, indices, asSlower),
    recordsOf: (indices) => recordsOf(edf, header, indices),
  };
}

// One reader serves both: the first byte gives the width of a sample, whatever the file is called.
export const edf: Format = { name: "edf", extensions: [".edf"], detect: isEdf, open };
export const bdf: Format = { name: "bdf", extensions: [".bdf"], detect: isBdf, open };
