import * as z from "zod/mini";
import { ExgError } from "../../model/errors";
import type { Features } from "../../model/features";
import { checkLimit } from "../../model/limits";
import { type CallOptions, parseOptions, positive, tied } from "../../model/options";
import { checkEpochs, type EpochsInput } from "../../model/recording";
import { allocate } from "../../model/samples";
import { show } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Epochs } from "../../model/types";
import { writeEpochs } from "../epochs/write";
import type { FileInput } from "../shared/file-bytes";
import type { FileOutput } from "../shared/output";
import { DTYPES, sizeOf } from "./dtypes";
import { EVENT_IDS, type EventFields } from "./events";
import type { Entry } from "./header";
import { BATCH, type Metadata, metadataSchema, STACKED, type TensorNames } from "./layouts";
import { type ReadSafetensorsOptions, readShape, type TensorFile, withTensorFile } from "./read";
import { FORMAT_VERSION } from "./write";

/** The rate of the default pipeline, assumed for a batch that another program wrote. */
const ASSUMED_SFREQ = 256;

/** Epochs from a file, with their `events` and `eventId` if they were cut around events. */
export type StoredEpochs = Epochs<Float32Array> & Pick<Features, "events" | "eventId">;

export interface ReadBatchOptions extends ReadSafetensorsOptions {
  /** The rate in Hz, for a file that doesn't store one. Default: 256, with a warning. */
  sfreq?: number;
}

const readBatchSchema = tied<ReadBatchOptions>()(
  z.strictObject({ sfreq: z.optional(positive), ...readShape }),
);

function readMetadata({ file, header: { metadata } }: TensorFile): Metadata | undefined {
  const version = metadata.exg_format_version;
  if (version === undefined) return undefined;
  if (version !== FORMAT_VERSION) {
    throw file.error(
      `the format version is ${show(version)}; expected "${FORMAT_VERSION}". Update exg-native.`,
      "EXG_UNSUPPORTED",
    );
  }
  const fields = Object.entries(metadataSchema.shape).map(([key, schema]) => {
    try {
      return [key, schema.parse(metadata[key] && JSON.parse(metadata[key]))];
    } catch {
      throw file.error(`the metadata is damaged: ${key} is ${show(metadata[key])}.`);
    }
  });
  return Object.fromEntries(fields);
}

/** Writes epochs in the batch layout: `eeg_N`, `chan_pos_N` and `n_samples`. */
export async function writeBatch(
  epochs: EpochsInput,
  output: FileOutput,
  options?: CallOptions,
): Promise<void> {
  return writeEpochs("writeBatch", "batch", epochs, output, options);
}

/** All are checked first, so that nothing is allocated for epochs that aren't there. */
async function numberedEntries(
  source: TensorFile,
  prefix: string,
  nEpochs: number,
  shape: number[],
): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (let i = 0; i < nEpochs; i++) {
    entries.push(source.entry(`${prefix}_${i}`, shape));
    await yieldToEventLoop(source.context.signal);
  }
  return entries;
}

/** The values of tensors that each have `size` of them, one after another. */
async function readSignals(source: TensorFile, entries: Entry[], size: number): Promise<Float32Array> {
  const data = allocate("float32", entries.length * size, source.context.limits);
  for (const [i, entry] of entries.entries()) {
    if (DTYPES[entry.dtype].Type === Float32Array)
      await source.readInto(entry, data.subarray(i * size, (i + 1) * size));
    else if (entry.dtype === "F64") data.set((await source.read(entry)) as Float64Array, i * size);
    else throw source.file.error(`tensor ${show(entry.name)} is ${entry.dtype}; expected F32.`);
  }
  return data;
}

/** The channels of a file that another program wrote. Epochs have one set, so all must agree with the first. */
async function readNames(
  source: TensorFile,
  prefix: string,
  nEpochs: number,
  nChan: number,
): Promise<string[] | undefined> {
  const first = await source.names(`${prefix}_0`, nChan);
  for (let i = 1; first && i < nEpochs; i++) {
    const other = await source.names(`${prefix}_${i}`, nChan);
    if (other?.some((name, c) => name !== first[c])) {
      throw source.file.error(
        `epoch ${i} has other channels than epoch 0. Read the file with readSafetensors.`,
        "EXG_UNSUPPORTED",
      );
    }
    await yieldToEventLoop(source.context.signal);
  }
  return first;
}

/** Another program's file may have a tensor of this name too, with a meaning of its own. */
async function readEventFields(source: TensorFile, metadata?: Metadata): Promise<EventFields> {
  const { event_samples: samples, event_id: eventId } = metadata ?? {};
  if (!samples) return {};
  const ids = await source.read(source.entry(EVENT_IDS, [samples.length]));
  return { events: samples.map((sample, i) => ({ sample, id: Number(ids[i]) })), eventId };
}

async function parseEpochs(
  source: TensorFile,
  layout: TensorNames,
  sfreq: number | undefined,
): Promise<StoredEpochs> {
  const { file, header, context } = source;
  const isStacked =
    layout === BATCH && !header.entries.has(layout.count) && header.entries.has(STACKED.signal);
  const stack = isStacked ? source.entry(STACKED.signal, [null, null, null]) : undefined;
  const nEpochs = stack?.shape[0] ?? (await source.scalar(layout.count));
  if (!stack && (!Number.isInteger(nEpochs) || nEpochs < 0 || nEpochs > header.entries.size)) {
    throw file.error(`${layout.count} is ${nEpochs}, but the file has ${header.entries.size} tensors.`);
  }
  const metadata = readMetadata(source);
  const shape =
    stack?.shape.slice(1) ?? metadata?.epoch_shape ?? source.entry(`${layout.signal}_0`, [null, null]).shape;
  checkLimit("maxChannels", shape[0], `${file.name}: the channel count`, context.limits);
  const entries = stack ? [stack] : await numberedEntries(source, layout.signal, nEpochs, shape);
  const data = await readSignals(source, entries, sizeOf(stack?.shape ?? shape));
  const positions = metadata
    ? Float64Array.from(metadata.ch_pos)
    : await source.positions(stack ? STACKED.positions : `${layout.positions}_0`, shape[0]);
  const hasOnsets = stack && header.entries.has(STACKED.onsets);
  const onsets = hasOnsets ? await source.read(source.entry(STACKED.onsets, [nEpochs])) : metadata?.onsets;
  const message = `${file.name} has no rate; ${ASSUMED_SFREQ} Hz was assumed. Pass sfreq if it is another.`;
  const epochs = {
    data,
    shape: [nEpochs, ...shape],
    sfreq: metadata?.sfreq ?? sfreq ?? ASSUMED_SFREQ,
    chNames: metadata
      ? [...metadata.ch_names]
      : layout.names
        ? await readNames(source, layout.names, nEpochs, shape[0])
        : undefined,
    chTypes: metadata && [...metadata.ch_types],
    chUnits: metadata?.ch_units && [...metadata.ch_units],
    chBands: metadata?.ch_bands,
    chPos: { data: positions, shape: [shape[0], 3] },
    bads: metadata?.bads && [...metadata.bads],
    ...(metadata?.ch_ids && { chIds: [...metadata.ch_ids] }),
    onsets: onsets && Float64Array.from(onsets as ArrayLike<number>, Number),
    tmin: metadata?.tmin,
    ...(await readEventFields(source, metadata)),
    warnings: metadata?.warnings ?? (sfreq ? [] : [{ code: "SFREQ_ASSUMED", message }]),
  };
  try {
    // A file that states no units may hold normalised numbers, so none are assumed.
    const { bads, chUnits, ...checked } = checkEpochs(file.name, epochs);
    return { ...checked, ...(epochs.chUnits && { chUnits }), ...(bads.length > 0 && { bads }) };
  } catch (error) {
    const isMismatch = error instanceof ExgError && error.code === "EXG_INVALID_ARGUMENT";
    throw isMismatch ? new ExgError("EXG_FORMAT", error.message) : error;
  }
}

export async function readEpochs(
  caller: string,
  layout: TensorNames,
  input: FileInput,
  options?: ReadBatchOptions,
): Promise<StoredEpochs> {
  const given = parseOptions(caller, readBatchSchema, options);
  return withTensorFile(caller, input, given, (source) => parseEpochs(source, layout, given.sfreq));
}

/** Reads a file in the batch or the stacked layout. `sfreq` is the rate for a file that doesn't store one. */
export async function readBatch(input: FileInput, options?: ReadBatchOptions): Promise<StoredEpochs> {
  return readEpochs("readBatch", BATCH, input, options);
}
