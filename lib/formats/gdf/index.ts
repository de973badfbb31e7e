import type { Warning } from "../../model/types";
import { decodeFrames, decodeRecords } from "../../native/decode";
import { stageOf } from "../../native/jobs";
import { scaleChannels, statedBand } from "../edf/channels";
import type { EdfFile } from "../edf/records";
import { EdfSelection } from "../edf/selection";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { readEvents } from "./events";
import { type Header, rateOf, readHeader, type Signal } from "./header";
import { findMissing, zeroingGaps } from "./missing";

function decoderOf(file: FileBytes, { signals, recordBytes }: Header): EdfFile["decode"] {
  const [{ encoding, width }] = signals;
  const byOffset = new Map(signals.map((signal) => [signal.at, signal]));
  // Most writers make records of one sample, which are plain frames.
  const isFrames = signals.every((signal) => signal.samples === 1 && signal.encoding === encoding);
  return async (channels, runs, target, call) => {
    const { out, times, gain, offset } = target;
    if (isFrames) {
      const frames = runs.map(({ byteOffset, records, column }) => {
        const [from, to] = [Math.max(column, 0), Math.min(column + records, times)];
        const first = byteOffset + (from - column) * recordBytes;
        return { byteOffset: first, frames: to - from, column: from, encoding };
      });
      const layout = { channels: signals.length, picks: channels.map(({ at }) => at / width), runs: frames };
      return decodeFrames(file.data, layout, target, call);
    }
    const rows = channels.map(({ at }) => byOffset.get(at) as Signal);
    // One call for each series of rows that have the same sample type.
    for (let from = 0, to = 0; from < rows.length; from = to) {
      const first = rows[from];
      while (rows[to]?.encoding === first.encoding) to++;
      const rowOffsets = rows.slice(from, to).map(({ at }) => at);
      const layout = {
        encoding: first.encoding,
        recordBytes,
        recordSamples: first.samples,
        rowOffsets,
        runs,
      };
      const part = {
        out: () => out().subarray(from * times, to * times),
        times,
        gain: gain.subarray(from, to),
        offset: offset.subarray(from, to),
      };
      await decodeRecords(file.data, layout, part, stageOf(call, from / rows.length, to / rows.length));
    }
  };
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const header = readHeader(file, context, warnings);
  const { signals, records } = header;
  const rate = (samples: number): number => rateOf(samples, header);
  const channels = scaleChannels(signals, { rate, hasRawTriggers: false }, context, warnings).map(
    (channel, c) => {
      if (!Number.isFinite(channel.gain + channel.offset)) {
        throw file.error(
          `the ranges of channel ${signals[c].number} give no finite scale; the header is damaged.`,
        );
      }
      return { ...channel, isWide: signals[c].width > 3 && signals[c].encoding !== "float32le" };
    },
  );
  const labels = signals.map(({ label }) => label);
  const chNames = uniqueNames(labels, warnings);
  const events = await readEvents(file, header, chNames, context, warnings);
  // The records are laid out as EDF's are, but for the types of their samples.
  const runs = [{ first: 0, records, onset: 0 }];
  const decode = decoderOf(file, header);
  const missing = await findMissing({ file, channels, decode }, header, context);
  const stored = {
    file,
    header,
    // No stored number stands for a gap's zero.
    channels: missing.length > 0 ? channels.map((channel) => ({ ...channel, isWide: true })) : channels,
    runs,
    limits: context.limits,
    rate,
    decode: missing.length > 0 ? zeroingGaps(decode, missing, header) : decode,
  };
  const sfreq = channels.reduce((most, channel) => Math.max(most, channel.sfreq), 0);
  const gaps = missing.map(({ start, length }) => ({
    onset: start / sfreq,
    duration: length / sfreq,
    description: "BAD_ACQ_SKIP",
  }));
  return {
    channels: channels.map(({ label, unit, sfreq, gain, offset }) => ({ label, unit, sfreq, gain, offset })),
    chNames,
    chTypes: channels.map(({ type }) => type),
    chBands: channels.map(statedBand),
    positions: new Float64Array(3 * channels.length),
    bads: [],
    measDate: header.start,
    annotations: await inTimeOrder(events.concat(gaps), context.signal),
    warnings,
    select: (indices, asSlower) => new EdfSelection(stored, indices, asSlower),
  };
}
