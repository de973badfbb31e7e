import type { Annotation, Warning } from "../../model/types";
import { decodeFrames, type FrameRun } from "../../native/decode";
import { inTimeOrder } from "../shared/annotations";
import { findSibling } from "../shared/companions";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile, Selection } from "../shared/format";
import { utcDate } from "../shared/header-text";
import { uniqueNames } from "../shared/names";
import { markPauses } from "../shared/pauses";
import { readWaveforms, type Waveforms } from "./blocks";
import { describeChannels, readNames } from "./channels";
import { readLog } from "./log";

/** A file of the set: by the .EEG file's name or, if that alone was renamed, by the name that it records. */
async function findPart(
  file: FileBytes,
  extension: string,
  context: OpenContext,
): Promise<FileBytes | undefined> {
  const stem = /^([\w-]+)\.PNT/i.exec(file.peek(0x20, 32).toString("latin1"))?.[1];
  const sibling = await findSibling(file, extension, context);
  return sibling ?? (stem ? context.companion(stem + extension.toUpperCase()) : undefined);
}

/** The start is all that is read of a .PNT file, which describes the patient. */
function startIn(patient: FileBytes | undefined): Date | null {
  if (!patient || patient.size < 0x4e) return null;
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$/.exec(patient.peek(0x40, 14).toString("latin1"));
  return parts && utcDate(parts.slice(1).map(Number), 0);
}

function selectAll(file: FileBytes, { blocks, codes, sfreq }: Waveforms, isGapless: boolean): Selection {
  const channels = codes.length + 1;
  const last = blocks[blocks.length - 1];
  return {
    sfreq,
    nTimes: last.column + last.frames,
    firstSamp: 0,
    // With an offset, calibrating later would round differently, and no stored number stands for a gap's zero.
    fitsFloat32: false,
    isGapless,
    read(picks, start, target, call): Promise<void> {
      const runs = blocks.flatMap(({ byteOffset, frames, column }): FrameRun[] => {
        const [from, to] = [Math.max(start, column), Math.min(start + target.times, column + frames)];
        if (from >= to) return [];
        const at = byteOffset + 2 * channels * (from - column);
        return [{ byteOffset: at, frames: to - from, column: from - start, encoding: "uint16le" }];
      });
      return decodeFrames(file.data, { channels, picks, runs }, target, call);
    },
  };
}

export async function open(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const warnings: Warning[] = [];
  const waveforms = await readWaveforms(file, warnings, context.signal);
  const { blocks, sfreq } = waveforms;
  const names = await readNames(await findPart(file, ".21e", context), context, warnings);
  const { channels, chTypes } = describeChannels(waveforms, names, context, warnings);
  const log = context.annotations ? await findPart(file, ".log", context) : undefined;
  if (context.annotations && !log) {
    const message =
      "The .LOG file is missing, so there are no events. Put it beside the .EEG file, or in files.";
    warnings.push({ code: "MARKERS_MISSING", message });
  }
  const logged = log ? await readLog(log, waveforms, context, warnings) : [];
  const gaps: Annotation[] = [];
  const onsets: number[] = [];
  blocks.slice(1).forEach(({ column }, i) => {
    const end = blocks[i].column + blocks[i].frames;
    if (column === end) onsets.push(end / sfreq);
    else gaps.push({ onset: end / sfreq, duration: (column - end) / sfreq, description: "BAD_ACQ_SKIP" });
  });
  const selection = selectAll(file, waveforms, gaps.length === 0);
  const pauses = { onsets, sfreq, duration: selection.nTimes / sfreq, evidence: "a new waveform block" };
  const edges = await markPauses(pauses, logged, context, warnings);
  const labels = channels.map(({ label }) => label);
  return {
    channels,
    chNames: uniqueNames(labels, warnings),
    chTypes,
    positions: new Float64Array(3 * channels.length),
    bads: [],
    measDate: startIn(await findPart(file, ".pnt", context)) ?? waveforms.start,
    annotations: await inTimeOrder([...logged, ...gaps, ...edges], context.signal),
    warnings,
    select: () => selection,
  };
}
