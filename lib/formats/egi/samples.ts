// Reads MFF's channels, which come from two signal files and from the event tracks.

import { firstWhere } from "../../model/numbers";
import { type DecodeTarget, decodeRecords, type RecordRun } from "../../native/decode";
import { stageOf } from "../../native/jobs";
import type { Selection } from "../shared/format";
import { fillOut } from "../shared/out";
import type { SignalFile } from "./blocks";
import type { PlacedBlock } from "./timeline";

/** Consecutive channels with one origin. `read` counts them from 0. */
export interface Part {
  nChan: number;
  read: Selection["read"];
}

interface Layout {
  samples: number;
  stride: number;
  runs: RecordRun[];
}

/** Blocks of one length that lie evenly spaced are records, which one job decodes. */
function layoutsOf(blocks: readonly PlacedBlock[], nChan: number, start: number): Layout[] {
  const layouts = new Map<string, Layout>();
  for (let i = 0, end = 1; i < blocks.length; i = end++) {
    const { samples, byteOffset, start: column } = blocks[i];
    if (samples === 0) continue;
    const follows = (k: number): boolean =>
      blocks[k]?.samples === samples && blocks[k].start === blocks[k - 1].stop;
    const stride = follows(end) ? blocks[end].byteOffset - byteOffset : 4 * nChan * samples;
    while (follows(end) && blocks[end].byteOffset - blocks[end - 1].byteOffset === stride) end++;
    const layout = layouts.get(`${samples} ${stride}`) ?? { samples, stride, runs: [] };
    layouts.set(`${samples} ${stride}`, layout);
    layout.runs.push({ byteOffset, records: end - i, column: column - start });
  }
  return [...layouts.values()];
}

export function signalPart({ file, nChan }: SignalFile, placed: readonly PlacedBlock[]): Part {
  const read: Part["read"] = async (picks, start, target, call) => {
    const blocks = placed.slice(
      firstWhere(placed, ({ stop }) => stop > start),
      firstWhere(placed, (block) => block.start >= start + target.times),
    );
    const layouts = layoutsOf(blocks, nChan, start);
    for (const [i, { samples, stride, runs }] of layouts.entries()) {
      const rowOffsets = picks.map((c) => 4 * c * samples);
      const layout = {
        encoding: "float32le",
        recordBytes: stride,
        recordSamples: samples,
        rowOffsets,
        runs,
      } as const;
      await decodeRecords(
        file.data,
        layout,
        target,
        stageOf(call, i / layouts.length, (i + 1) / layouts.length),
      );
    }
  };
  return { nChan, read };
}

/** As in MNE-Python, the channel of the nth code is n at each of its events. */
export function eventPart(samplesByCode: readonly (readonly number[])[]): Part {
  const read: Part["read"] = async (picks, start, { out, times, gain }, call) => {
    const values = out();
    await fillOut(values, undefined, call.signal);
    picks.forEach((c, row) => {
      const samples = samplesByCode[c];
      for (let i = firstWhere(samples, (sample) => sample >= start); samples[i] < start + times; i++) {
        values[row * times + samples[i] - start] = (c + 1) * gain[row];
      }
    });
  };
  return { nChan: samplesByCode.length, read };
}

function rowsOf({ out, times, gain, offset }: DecodeTarget, from: number, to: number): DecodeTarget {
  return {
    out: () => out().subarray(from * times, to * times),
    times,
    gain: gain.subarray(from, to),
    offset: offset.subarray(from, to),
  };
}

/** The parts' channels, one after another. */
export function joinParts(parts: readonly Part[]): Selection["read"] {
  const homes = parts.flatMap((part) => Array.from({ length: part.nChan }, (_, index) => ({ part, index })));
  return async (channels, start, target, call) => {
    for (let from = 0, to = 1; from < channels.length; from = to++) {
      const { part } = homes[channels[from]];
      while (to < channels.length && homes[channels[to]].part === part) to++;
      const picks = channels.slice(from, to).map((c) => homes[c].index);
      const rows = picks.length === channels.length ? target : rowsOf(target, from, to);
      await part.read(picks, start, rows, stageOf(call, from / channels.length, to / channels.length));
    }
    call.onProgress?.(1);
  };
}
