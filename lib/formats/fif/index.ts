import { cropAnnotations } from "../../model/annotations";
import { usualUnit } from "../../model/channel-fields";
import { firstWhere } from "../../model/numbers";
import type { CallOptions } from "../../model/options";
import { showList } from "../../model/text";
import type { Annotation, Warning } from "../../model/types";
import { type DecodeTarget, decodeFrames, type FrameRun } from "../../native/decode";
import { stageOf } from "../../native/jobs";
import { unappliedWarnings } from "../../native/projection";
import { unscaledWarning } from "../channel-types/warnings";
import { inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { Format, OpenContext, OpenedFile, Selection } from "../shared/format";
import { uniqueNames } from "../shared/names";
import { voltsPer } from "../shared/units";
import { readAnnotations } from "./annotations";
import { type BufferRecord, findRawBlock } from "./buffers";
import { channelType, unitName } from "./channel-kinds";
import { BLOCK } from "./constants";
import { isFiff } from "./directory";
import { type Part, readParts } from "./parts";
import { idleProjections } from "./projections";
import type { FiffChannel } from "./tags";

/** The stored frames among `times` samples from `start`, which may lie outside the buffers. */
function runsIn(buffers: readonly BufferRecord[], start: number, times: number): FrameRun[] {
  const low = firstWhere(buffers, (buffer) => buffer.start + buffer.samples > start);
  const runs: FrameRun[] = [];
  for (let i = low; i < buffers.length && buffers[i].start < start + times; i++) {
    const buffer = buffers[i];
    const first = Math.max(buffer.start, start);
    runs.push({
      byteOffset: buffer.byteOffset + (first - buffer.start) * buffer.frameBytes,
      frames: Math.min(buffer.start + buffer.samples, start + times) - first,
      column: first - start,
      encoding: buffer.encoding,
    });
  }
  return runs;
}

function selectionOf(parts: readonly Part[]): Selection {
  const { info, firstSamp } = parts[0];
  const last = parts[parts.length - 1];
  const isNarrow = ({ encoding }: BufferRecord): boolean =>
    encoding === "int16be" || encoding === "float32be";
  const nTimes = last.start + last.nTimes;
  let stored = 0;
  for (const { buffers } of parts) for (const { samples } of buffers) stored += samples;
  return {
    sfreq: info.sfreq,
    nTimes,
    isGapless: stored === nTimes,
    firstSamp: firstSamp ?? 0,
    fitsFloat32: parts.every((part) => part.buffers.every(isNarrow)),
    async read(
      picks: readonly number[],
      start: number,
      target: DecodeTarget,
      call: CallOptions,
    ): Promise<void> {
      let done = 0;
      for (const part of parts) {
        const runs = runsIn(part.buffers, start - part.start, target.times);
        if (runs.length === 0) continue;
        const until = Math.min(1, (part.start + part.nTimes - start) / target.times);
        const layout = { channels: info.channels.length, picks, runs };
        await decodeFrames(part.fiff.file.data, layout, target, stageOf(call, done, until));
        done = until;
      }
      if (done < 1) call.onProgress?.(1);
    },
  };
}

function skipAnnotations(parts: readonly Part[]): Annotation[] {
  const { sfreq } = parts[0].info;
  const skips: Annotation[] = [];
  let end = 0;
  for (const part of parts) {
    for (const buffer of part.buffers) {
      const gap = part.start + buffer.start - end;
      if (gap > 0) skips.push({ onset: end / sfreq, duration: gap / sfreq, description: "BAD_ACQ_SKIP" });
      end += gap + buffer.samples;
    }
  }
  return skips;
}

function positionsOf(channels: readonly FiffChannel[]): Float64Array {
  const positions = new Float64Array(3 * channels.length);
  channels.forEach(({ loc }, i) => {
    if (!Number.isFinite(loc[0] + loc[1] + loc[2])) return;
    for (let axis = 0; axis < 3; axis++) positions[3 * i + axis] = loc[axis];
  });
  return positions;
}

function warningsOf(parts: readonly Part[]): Warning[] {
  const warnings: Warning[] = [];
  for (const { fiff } of parts) {
    if (fiff.directory.origin !== "rebuilt") continue;
    const message = `The directory of ${fiff.file.name} is damaged; the tags were found by a scan.`;
    warnings.push({ code: "DIRECTORY_REBUILT", message });
  }
  if (findRawBlock(parts[0].fiff).kind === BLOCK.IAS_RAW_DATA) {
    const message =
      "Recorded with internal active shielding: the MEG channels are distorted until Maxwell-filtered.";
    warnings.push({ code: "ACTIVE_SHIELDING", message });
  }
  const unknown = parts[0].info.channels.filter((channel) => !channelType(channel)).map(({ name }) => name);
  if (unknown.length > 0) {
    const message = `Channels of an unknown kind were given the type misc: ${showList(unknown)}.`;
    warnings.push({ code: "UNKNOWN_CHANNEL_KIND", message });
  }
  return [...warnings, ...unappliedWarnings(idleProjections(parts[0].fiff))];
}

async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const parts = await readParts(file, context);
  const { fiff, info } = parts[0];
  const { sfreq, channels, measDate } = info;
  const selection = selectionOf(parts);
  const warnings = warningsOf(parts);
  const stored = context.annotations ? await readAnnotations(fiff, info, selection.firstSamp, context) : [];
  const cropped = cropAnnotations(stored, selection, warnings);
  const annotations = await inTimeOrder(cropped.concat(skipAnnotations(parts)), context.signal);
  const labels = channels.map(({ name }) => name);
  const chNames = uniqueNames(labels, warnings);
  // By label, so that a bad channel whose label is repeated stays bad under its number.
  const order = new Map(info.bads.map((name, i) => [name, i]));
  const chTypes = channels.map((channel) => channelType(channel) ?? "misc");
  const lacksUnit = channels.map((channel, c) => unitName(channel) === "" && usualUnit(chTypes[c]) === "V");
  if (context.unit === undefined && lacksUnit.includes(true))
    warnings.push(unscaledWarning(chNames.filter((_, c) => lacksUnit[c])));
  const units = channels.map((channel, c) => (lacksUnit[c] ? (context.unit ?? "") : unitName(channel)));
  return {
    channels: channels.map((channel, c) => ({
      label: channel.name,
      unit: units[c],
      sfreq,
      gain: channel.range * channel.cal * (voltsPer(units[c]) ?? 1),
      offset: 0,
    })),
    chNames,
    chTypes,
    positions: positionsOf(channels),
    bads: chNames
      .filter((_, i) => order.has(labels[i]))
      .sort((a, b) => (order.get(a) ?? 0) - (order.get(b) ?? 0)),
    measDate: measDate && new Date(measDate[0] * 1000 + Math.floor(measDate[1] / 1000)),
    highpass: info.highpass,
    lowpass: info.lowpass,
    annotations,
    warnings,
    select: () => selection,
  };
}

export const fif: Format = { name: "fif", extensions: [".fif"], detect: isFiff, open };
