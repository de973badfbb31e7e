import { cropAnnotations } from "../../model/annotations";
import { count, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { decodeFrames, decodeRecords } from "../../native/decode";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { ChannelInfo, OpenContext, OpenedFile, Selection } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { markPauses } from "../shared/pauses";
import { findTable, readEvents } from "./events";
import { type Header, readHeader } from "./header";
import { endsAsStated, findWidth } from "./width";

function selectAll(file: FileBytes, header: Header, bytes: number, width: 2 | 4): Selection {
  const { dataStart, blockBytes, sfreq } = header;
  const channels = header.electrodes.length;
  const encoding = width === 2 ? "int16le" : "int32le";
  const recordSamples = Math.max(Math.floor(blockBytes / width), 1);
  const recordBytes = recordSamples * channels * width;
  const records = Math.floor(bytes / recordBytes);
  if (records === 0 && recordSamples > 1) {
    throw file.error(
      `it states blocks of ${count(recordBytes)} bytes, and has only ${count(bytes)} of samples.`,
    );
  }
  const read: Selection["read"] = (picks, start, target, call) => {
    if (recordSamples === 1) {
      const run = {
        byteOffset: dataStart + start * recordBytes,
        frames: target.times,
        column: 0,
        encoding,
      } as const;
      return decodeFrames(file.data, { channels, picks, runs: [run] }, target, call);
    }
    const rowOffsets = picks.map((c) => c * recordSamples * width);
    const runs = [{ byteOffset: dataStart, records, column: -start }];
    return decodeRecords(file.data, { encoding, recordBytes, recordSamples, rowOffsets, runs }, target, call);
  };
  return {
    sfreq,
    nTimes: records * recordSamples,
    firstSamp: 0,
    // With a baseline, calibrating later would round differently.
    fitsFloat32: width === 2 && header.electrodes.every(({ baseline }) => baseline === 0),
    isGapless: true,
    read,
  };
}

function describeChannels(
  { electrodes, sfreq }: Header,
  context: OpenContext,
  warnings: Warning[],
): { channels: ChannelInfo[]; chTypes: string[] } {
  const unit = "uV";
  const typed = context.typeChannels(
    electrodes.map(({ label }) => ({ label, unit })),
    warnings,
  );
  const unscaled = electrodes.filter(({ microvolts }) => Number.isNaN(microvolts)).map(({ label }) => label);
  if (unscaled.length > 0) {
    const message = `Channels without a sensitivity were read at 1 µV a step: ${showList(unscaled)}.`;
    warnings.push({ code: "GAIN_ASSUMED", message });
  }
  const channels = electrodes.map(({ label, microvolts, baseline }, c) => {
    const gain = (microvolts || 1) * typed[c].scale;
    return { label, unit, sfreq, gain, offset: 0 - baseline * gain };
  });
  return { channels, chTypes: typed.map(({ type }) => type) };
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const header = readHeader(file, context, warnings);
  const { electrodes, sfreq, dataStart, statedFrames, tableAt } = header;
  const table = findTable(file, header);
  const isInside = tableAt > dataStart && tableAt <= file.size && file.size < 2 ** 32;
  const bytes = (table?.at ?? (isInside ? tableAt : file.size)) - dataStart;
  const width = findWidth(file, header, bytes, warnings);
  const frameBytes = width * electrodes.length;
  const hasTail = endsAsStated(file, header, bytes, width);
  const selection = selectAll(file, header, hasTail ? statedFrames * frameBytes : bytes, width);
  const frames = selection.nTimes;
  if (hasTail) {
    const message = `The ${count(bytes - frames * frameBytes)} bytes after the header's ${count(statedFrames)} samples are no signal, and were left out.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  } else if (statedFrames !== 0 && statedFrames !== frames) {
    const message = `The header states ${count(statedFrames)} samples; the file has ${count(frames)}, which were read.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  }
  if (!table) {
    const message =
      "The event table is missing or damaged, so there are no events. The file may be cut short.";
    warnings.push({ code: "ANNOTATIONS_DAMAGED", message });
  }
  const layout = { ...header, frames, frameBytes };
  const { events, pauses } = table
    ? await readEvents(file, table, layout, context, warnings)
    : { events: [], pauses: [] };
  const found = {
    onsets: pauses,
    sfreq,
    duration: frames / sfreq,
    evidence: "a stop or a DC reset in the event table",
  };
  const edges = await markPauses(found, [], context, warnings);
  const { channels, chTypes } = describeChannels(header, context, warnings);
  const labels = channels.map(({ label }) => label);
  const chNames = uniqueNames(labels, warnings);
  return {
    channels,
    chNames,
    chTypes,
    positions: new Float64Array(3 * channels.length),
    bads: chNames.filter((_, c) => electrodes[c].isBad),
    measDate: header.start,
    highpass: header.highpass,
    lowpass: header.lowpass,
    annotations: await inTimeOrder(
      context.annotations
        ? [...(hasTail ? cropAnnotations(events, selection, warnings) : events), ...edges]
        : edges,
      context.signal,
    ),
    warnings,
    select: () => selection,
  };
}
