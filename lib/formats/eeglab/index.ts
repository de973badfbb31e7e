import { checkLimit } from "../../model/limits";
import { count, show } from "../../model/text";
import type { Warning } from "../../model/types";
import { decodeFrames } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile, Selection } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { labelsOf, positionsOf, typesOf } from "./channels";
import { annotationsOf } from "./events";
import { collectFields, type SetFields, wantedFields } from "./fields";
import { HEADER_BYTES, versionOf } from "./format";
import type { MatContext } from "./mat";
import { readMat5 } from "./mat5";
import { locateSamples, type Samples } from "./samples";

async function readFields(
  file: FileBytes,
  { limits, signal, annotations, pauses }: OpenContext,
): Promise<SetFields> {
  const version = versionOf(file.peek(0, Math.min(file.size, HEADER_BYTES)));
  if (!version) throw file.error("expected an EEGLAB set, which is a MAT file of version 5 to 7.3.");
  const context: MatContext = { name: file.name, limits, signal, error: file.error.bind(file) };
  const wanted = wantedFields(annotations || pauses === "split");
  if (version === "hdf5") return (await import("./mat73")).readMat73(file, wanted, context);
  return collectFields(readMat5(file, version === "little", wanted, context), wanted, context);
}

function rateOf(file: FileBytes, { scalars, isList }: SetFields, context: OpenContext): number {
  if (isList) throw file.error("it holds a list of sets (ALLEEG). Save each on its own.", "EXG_UNSUPPORTED");
  if (Object.keys(scalars).length === 0) {
    throw context.unsupported(file, "a MAT file, but no EEGLAB set");
  }
  const { srate } = scalars;
  if (typeof srate === "number" && srate > 0 && Number.isFinite(srate)) return srate;
  throw file.error(`EEG.srate is ${show(srate ?? "missing")}; expected a rate above 0.`);
}

function selectionOf({ source, byteOffset, encoding, channels, nTimes }: Samples, sfreq: number): Selection {
  const width = Number(/\d+/.exec(encoding)?.[0]) / 8;
  return {
    sfreq,
    nTimes,
    firstSamp: 0,
    fitsFloat32: width <= 2 || encoding.startsWith("float32"),
    isGapless: true,
    read(picks, start, target, call) {
      const run = {
        byteOffset: byteOffset + start * channels * width,
        frames: target.times,
        column: 0,
        encoding,
      };
      return decodeFrames(source, { channels, picks, runs: [run] }, target, call);
    },
  };
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const fields = await readFields(file, context);
  const sfreq = rateOf(file, fields, context);
  const samples = await locateSamples(file, fields, context, warnings);
  const { channels, nTimes } = samples;
  checkLimit("maxChannels", channels, `${file.name}: the channel count`, context.limits);
  const described = fields.chanlocs.labels?.length || channels;
  if (described !== channels) {
    throw file.error(
      `EEG.chanlocs describes ${count(described)} channels, but there are ${count(channels)}.`,
    );
  }
  const labels = labelsOf(fields.chanlocs, channels);
  const { chTypes, gains } = typesOf(fields.chanlocs, labels, context, warnings);
  const selection = selectionOf(samples, sfreq);
  return {
    channels: labels.map((label, c) => ({ label, unit: "µV", sfreq, gain: gains[c], offset: 0 })),
    chNames: uniqueNames(labels, warnings),
    chTypes,
    positions: positionsOf(fields.chanlocs, chTypes),
    bads: [],
    measDate: null,
    annotations: await annotationsOf(fields.event, { sfreq, nTimes }, context, warnings),
    warnings,
    select: () => selection,
  };
}
