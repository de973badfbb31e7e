import { range } from "../../model/channels";
import { checkLimit } from "../../model/limits";
import type { CallOptions } from "../../model/options";
import type { FullRecording, Warning } from "../../model/types";
import { decodeRecords, type Encoding } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile, Selection } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { DTYPES, type DtypeName } from "./dtypes";
import { type Frame, SAMPLES, tensorFrame } from "./frame";
import { isSafetensors, readHeader } from "./header";
import { TensorFile } from "./read";
import { namesTensor, type OutputTensor, scalarTensor } from "./write";

const ENCODINGS: Partial<Record<DtypeName, Encoding>> = { F32: "float32le", F64: "float64le" };

/** The raw layout: `data` [channels, times] and `sfreq`, with `chan_pos` and `ch_names` if known. */
async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const source = new TensorFile(file, await readHeader(file, context), context);
  const { entries } = source.header;
  if (!entries.has("data") && ["n_samples", "signal_0", "epochs"].some((name) => entries.has(name))) {
    const reader = entries.has("signal_0") ? "loadLunaEpochs" : "readBatch";
    throw file.error(
      `this file holds a batch of epochs, not a continuous recording. Read it with ${reader}.`,
    );
  }
  const { dtype, shape, position } = source.entry("data", [null, null]);
  const [nChan, nTimes] = shape;
  checkLimit("maxChannels", nChan, `${file.name}: the channel count`, context.limits);
  const encoding = ENCODINGS[dtype];
  if (!encoding) throw file.error(`tensor "data" is ${dtype}; expected F32 or F64.`, "EXG_UNSUPPORTED");
  const sfreq = await source.scalar("sfreq");
  if (!(sfreq > 0 && Number.isFinite(sfreq)))
    throw file.error(`sfreq is ${sfreq}; expected a positive number.`);

  const { bytes } = DTYPES[dtype];
  const selection: Selection = {
    sfreq,
    nTimes,
    firstSamp: 0,
    fitsFloat32: dtype === "F32",
    read(channels, start, target, call): Promise<void> {
      // The window as one record that reaches from its first sample in the first row to its last in the last.
      const layout = {
        encoding,
        recordBytes: ((nChan - 1) * nTimes + target.times) * bytes,
        recordSamples: target.times,
        rowOffsets: channels.map((channel) => channel * nTimes * bytes),
        runs: [{ byteOffset: position + start * bytes, records: 1, column: 0 }],
      };
      return decodeRecords(file.data, layout, target, call);
    },
  };
  const warnings: Warning[] = [];
  const labels = (await source.names("ch_names", nChan)) ?? range(nChan).map(String);
  const positions = await source.positions("chan_pos", nChan);
  const typed = context.typeChannels(
    labels.map((label, c) => ({
      label,
      unit: "V",
      isPlaced: positions.subarray(3 * c, 3 * c + 3).some((value) => value !== 0),
      labelling: "free",
    })),
    warnings,
  );
  return {
    channels: labels.map((label) => ({ label, unit: "", sfreq, gain: 1, offset: 0 })),
    chNames: uniqueNames(labels, warnings),
    chTypes: typed.map(({ type }) => type),
    positions,
    bads: [],
    measDate: null,
    annotations: [],
    warnings,
    select: () => selection,
  };
}

type RecordingDescription = Omit<FullRecording, "data">;

export function rawFrame(
  caller: string,
  { shape, sfreq, chNames, chPos }: RecordingDescription,
  call: CallOptions,
): Promise<Frame> {
  const tensors: OutputTensor[] = [
    { name: "data", dtype: "F32", data: SAMPLES, shape },
    { name: "chan_pos", dtype: "F32", ...chPos },
    { name: "ch_names", dtype: "U8", ...namesTensor(caller, chNames) },
    scalarTensor("sfreq", "F32", sfreq),
  ];
  return tensorFrame([tensors], undefined, call);
}

/** Warns of what the raw layout has no place for. */
export function rawLayoutLosses({ chTypes, chUnits, bads, annotations }: RecordingDescription): Warning[] {
  const lost = [
    chTypes.some((type) => type !== "eeg") && "channel types (guessed from the names on reading)",
    chUnits.some((unit, c) => unit !== "V" && chTypes[c] !== "stim") && "units (taken as volts on reading)",
    bads.length > 0 && "the list of bad channels",
    annotations.length > 0 && "annotations (gaps among them)",
  ].filter(Boolean);
  const message = `The raw layout has no place for ${lost.join(", or ")}.`;
  return lost.length > 0 ? [{ code: "NOT_STORED", message }] : [];
}

export const safetensors: Format = {
  name: "safetensors",
  extensions: [".safetensors"],
  detect: isSafetensors,
  open,
};
