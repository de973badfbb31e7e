import * as z from "zod/mini";
import { ExgError } from "../../core/errors";
import { checkLimit } from "../../core/limits";
import {
  type CallOptions,
  callSchema,
  finite,
  index,
  names,
  parseOptions,
  positive,
  text,
} from "../../core/options";
import { checkEpochs, type EpochsInput } from "../../core/recording";
import { allocate } from "../../core/samples";
import { show } from "../../core/text";
import { breathe } from "../../core/turns";
import type { Epochs } from "../../core/types";
import { type FileInput, toPath } from "../source";
import { DTYPES } from "./dtypes";
import type { Entry } from "./header";
import { readShape, type TensorFile, withTensorFile } from "./read";
import {
  FORMAT_VERSION,
  namesTensor,
  numberedTensors,
  type OutputTensor,
  scalarTensor,
  writeTensors,
} from "./write";

/** The rate of the default pipeline, assumed for a batch that another program wrote. */
const ASSUMED_SFREQ = 256;

const readBatchSchema = z.strictObject({ sfreq: z.optional(positive), ...readShape });
export type ReadBatchOptions = z.input<typeof readBatchSchema>;

/** What `__metadata__` holds, each value as JSON. */
const metadataSchema = z.object({
  sfreq: positive,
  tmin: finite,
  epoch_shape: z.tuple([index, index]),
  onsets: z.array(finite),
  ch_names: names,
  ch_types: names,
  bads: z.optional(names),
  ch_pos: z.array(finite),
  warnings: z.array(z.object({ code: text, message: text })),
});
type Metadata = z.output<typeof metadataSchema>;

/** Everything about epochs but their samples, for `__metadata__`. */
export function describeEpochs(epochs: Epochs): Record<string, string> {
  const metadata: Metadata = {
    sfreq: epochs.sfreq,
    tmin: epochs.tmin,
    epoch_shape: [epochs.shape[1], epochs.shape[2]],
    onsets: Array.from(epochs.onsets),
    ch_names: epochs.chNames,
    ch_types: epochs.chTypes,
    ...(!!epochs.bads?.length && { bads: epochs.bads }),
    ch_pos: Array.from(epochs.chPos.data, (value) => (Number.isFinite(value) ? value : 0)),
    warnings: epochs.warnings,
  };
  const fields = Object.entries(metadata).map(([key, value]) => [key, JSON.stringify(value)]);
  return { exg_format_version: FORMAT_VERSION, ...Object.fromEntries(fields) };
}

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

/** The names of the tensors in a layout that has a tensor for each epoch. All but `count` are prefixes. */
export interface EpochLayout {
  count: string;
  signal: string;
  positions: string;
  names?: string;
}

export const BATCH: EpochLayout = { count: "n_samples", signal: "eeg", positions: "chan_pos" };

function tensorsOf(caller: string, layout: EpochLayout, epochs: Epochs): Iterable<OutputTensor>[] {
  const [nEpochs] = epochs.shape;
  return [
    numberedTensors(layout.signal, epochs),
    numberedTensors(layout.positions, epochs.chPos, nEpochs),
    layout.names ? numberedTensors(layout.names, namesTensor(caller, epochs.chNames), nEpochs, "U8") : [],
    [scalarTensor(layout.count, "I32", nEpochs)],
  ];
}

export async function writeEpochs(
  caller: string,
  layout: EpochLayout,
  epochs: EpochsInput,
  path: string | URL,
  options?: CallOptions,
): Promise<void> {
  const call = parseOptions(caller, callSchema, options);
  const checked = checkEpochs(caller, epochs);
  const target = toPath(caller, path);
  if (!checked.onsets.every(Number.isFinite)) {
    throw new ExgError("EXG_NON_FINITE", `${caller}: onsets must all be finite.`);
  }
  await writeTensors(target, tensorsOf(caller, layout, checked), describeEpochs(checked), call);
}

/** The samples of all epochs in a file that is being written, as one array; `at` is an index into it. */
export interface Signals {
  write(data: Float32Array, at: number): Promise<void>;
  read(data: Float32Array, at: number): Promise<void>;
}

/** As `writeEpochs`, for samples that `fill` writes in any order. */
export function writeEpochsBy(
  caller: string,
  layout: EpochLayout,
  described: Omit<Epochs, "data">,
  target: string,
  call: CallOptions,
  fill: (signals: Signals) => Promise<void>,
): Promise<void> {
  const epochs = { ...described, data: new Float32Array(0) };
  return writeTensors(target, tensorsOf(caller, layout, epochs), describeEpochs(epochs), call, {
    count: epochs.shape[0],
    fill: (file, position) =>
      fill({
        write: (data, at) => file.write(data, position + 4 * at),
        read: (data, at) => file.read(data, position + 4 * at),
      }),
  });
}

/** Writes epochs in the batch layout: `eeg_N`, `chan_pos_N` and `n_samples`. */
export async function writeBatch(
  epochs: EpochsInput,
  path: string | URL,
  options?: CallOptions,
): Promise<void> {
  return writeEpochs("writeBatch", BATCH, epochs, path, options);
}

async function readSignals(
  source: TensorFile,
  prefix: string,
  nEpochs: number,
  shape: number[],
): Promise<Float32Array> {
  // All are checked first, so that nothing is allocated for epochs that aren't there.
  const entries: Entry[] = [];
  for (let i = 0; i < nEpochs; i++) {
    entries.push(source.entry(`${prefix}_${i}`, shape));
    await breathe(source.context.signal);
  }
  const size = shape[0] * shape[1];
  const data = allocate("float32", nEpochs * size, source.context.limits);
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
    await breathe(source.context.signal);
  }
  return first;
}

async function parseEpochs(
  source: TensorFile,
  layout: EpochLayout,
  sfreq: number | undefined,
): Promise<Epochs<Float32Array>> {
  const { file, header, context } = source;
  const nEpochs = await source.scalar(layout.count);
  if (!Number.isInteger(nEpochs) || nEpochs < 0 || nEpochs > header.entries.size) {
    throw file.error(`${layout.count} is ${nEpochs}, but the file has ${header.entries.size} tensors.`);
  }
  const metadata = readMetadata(source);
  const shape = metadata?.epoch_shape ?? source.entry(`${layout.signal}_0`, [null, null]).shape;
  checkLimit("maxChannels", shape[0], `${file.name}: the channel count`, context.limits);
  const data = await readSignals(source, layout.signal, nEpochs, shape);
  const positions = metadata
    ? Float64Array.from(metadata.ch_pos)
    : await source.positions(`${layout.positions}_0`, shape[0]);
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
    chPos: { data: positions, shape: [shape[0], 3] },
    bads: metadata?.bads && [...metadata.bads],
    onsets: metadata && Float64Array.from(metadata.onsets),
    tmin: metadata?.tmin,
    warnings: metadata?.warnings ?? (sfreq ? [] : [{ code: "SFREQ_ASSUMED", message }]),
  };
  try {
    const { bads, ...checked } = checkEpochs(file.name, epochs);
    return bads.length > 0 ? { ...checked, bads } : checked;
  } catch (error) {
    const isMismatch = error instanceof ExgError && error.code === "EXG_INVALID_ARGUMENT";
    throw isMismatch ? new ExgError("EXG_FORMAT", error.message) : error;
  }
}

export async function readEpochs(
  caller: string,
  layout: EpochLayout,
  input: FileInput,
  options?: ReadBatchOptions,
): Promise<Epochs<Float32Array>> {
  const given = parseOptions(caller, readBatchSchema, options);
  return withTensorFile(caller, input, given, (source) => parseEpochs(source, layout, given.sfreq));
}

/** Reads a file in the batch layout. `sfreq` is the rate for a file that doesn't store one. */
export async function readBatch(input: FileInput, options?: ReadBatchOptions): Promise<Epochs<Float32Array>> {
  return readEpochs("readBatch", BATCH, input, options);
}
