// Net Station's "simple binary" export, .raw: big-endian frames, in which each event code is one more channel.

import { range } from "../../model/channels";
import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import { yieldToEventLoop } from "../../model/turns";
import type { Annotation, Warning } from "../../model/types";
import { decodeFrames } from "../../native/decode";
import { checkAnnotationCount, inTimeOrder } from "../shared/annotations";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, OpenedFile, Selection } from "../shared/format";
import { markPauses } from "../shared/pauses";
import { describeChannels, electrode, HOUSEKEEPING, trigger } from "./channels";

const HEADER_BYTES = 36;
/** By half the version, less one. An odd version is the same, but cut into segments. */
const SAMPLE_TYPES = [
  { encoding: "int16be", width: 2 },
  { encoding: "float32be", width: 4 },
  { encoding: "float64be", width: 8 },
] as const;
const SCANNED_AT_ONCE = 2 ** 18;

/** There is no signature, so the version, the clock, the rate and the channel count must all be possible. */
export function isSimpleBinary(head: Buffer): boolean {
  if (head.length < HEADER_BYTES) return false;
  const version = head.readUInt32BE(0);
  const isClock = [9999, 12, 31, 24, 60, 61].every((most, i) => head.readUInt16BE(4 + 2 * i) <= most);
  return version >= 2 && version <= 7 && isClock && head.readUInt16BE(20) > 0 && head.readInt16BE(22) > 0;
}

function startOf(head: Buffer, warnings: Warning[]): Date | null {
  const [year, month, day, hour, minute, second] = range(6).map((i) => head.readUInt16BE(4 + 2 * i));
  const date = new Date(Date.UTC(year, month - 1, day, hour, minute, second, head.readUInt32BE(16) % 1000));
  if (date.getUTCFullYear() === year && date.getUTCMonth() === month - 1) return date;
  warnings.push({ code: "INVALID_DATE", message: `The start date, ${year}-${month}-${day}, is not valid.` });
  return null;
}

/** An event for each stretch in which a code's channel is set. The channels of `codes` start at `first`. */
async function scanEvents(
  file: FileBytes,
  { read, nTimes, sfreq }: Selection,
  codes: readonly string[],
  first: number,
  { signal, threads, limits }: OpenContext,
): Promise<Annotation[]> {
  const rows = range(codes.length).filter((row) => !HOUSEKEEPING.has(codes[row]));
  if (rows.length === 0) return [];
  const picks = rows.map((row) => first + row);
  const step = Math.min(Math.ceil(SCANNED_AT_ONCE / rows.length), nTimes);
  const room = new Float32Array(step * rows.length);
  const [gain, offset] = [1, 0].map((value) => new Float64Array(rows.length).fill(value));
  const events: Annotation[] = [];
  const latest = rows.map(() => ({ index: 0, start: 0, stop: -1 }));
  for (let start = 0; start < nTimes; start += step) {
    const times = Math.min(step, nTimes - start);
    const values = room.subarray(0, times * rows.length);
    await read(picks, start, { out: () => values, times, gain, offset }, { signal, threads });
    for (let i = 0; i < values.length; i++) {
      if (!values[i]) continue;
      const r = Math.floor(i / times);
      const sample = start + (i % times);
      const last = latest[r];
      if (sample === last.stop) events[last.index].duration = (sample + 1 - last.start) / sfreq;
      else {
        last.start = sample;
        last.index = events.push({ onset: sample / sfreq, duration: 0, description: codes[rows[r]] }) - 1;
      }
      last.stop = sample + 1;
    }
    checkAnnotationCount(file.name, events.length, limits);
    await yieldToEventLoop(signal);
  }
  return events;
}

export async function openSimpleBinary(file: FileBytes, context: OpenContext): Promise<OpenedFile> {
  const head = Buffer.from(file.peek(0, HEADER_BYTES));
  const version = head.readUInt32BE(0);
  if (version % 2 === 1) {
    const message = `this is a segmented EGI file (version ${version}), which is not read. Export the continuous recording.`;
    throw file.error(message, "EXG_UNSUPPORTED");
  }
  const { encoding, width } = SAMPLE_TYPES[version / 2 - 1];
  const [sfreq, nEeg, , bits, fullScale] = range(5).map((i) => head.readUInt16BE(20 + 2 * i));
  if (bits > 64) throw file.error(`the converter has ${count(bits)} bits; expected at most 64.`);
  const nCodes = head.readUInt16BE(34);
  const channels = nEeg + nCodes;
  checkLimit("maxChannels", channels, `${file.name}: the channel count`, context.limits);
  const codes = range(nCodes).map((i) =>
    file
      .peek(HEADER_BYTES + 4 * i, 4)
      .toString("latin1")
      .replaceAll("\0", ""),
  );

  const warnings: Warning[] = [];
  const dataStart = HEADER_BYTES + 4 * nCodes;
  const frameBytes = channels * width;
  const stated = head.readUInt32BE(30);
  const present = Math.floor((file.size - dataStart) / frameBytes);
  if (present === 0) throw file.error("the file is truncated: it has no samples.");
  const nTimes = Math.min(stated || present, present);
  if (stated !== present) {
    const message = `The header states ${count(stated)} samples and the file has room for ${count(present)}; ${count(nTimes)} were read.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  }
  const read: Selection["read"] = (picks, start, target, call) => {
    const run = { byteOffset: dataStart + start * frameBytes, frames: target.times, column: 0, encoding };
    return decodeFrames(file.data, { channels, picks, runs: [run] }, target, call);
  };
  const selection = { sfreq, nTimes, firstSamp: 0, fitsFloat32: width < 8, isGapless: true, read };

  const isScanned = context.annotations || codes.includes("epoc");
  const events = isScanned ? await scanEvents(file, selection, codes, nEeg, context) : [];
  const onsets = events.filter(({ description }) => description === "epoc").map(({ onset }) => onset);
  const pauses = { onsets, sfreq, duration: nTimes / sfreq, evidence: '"epoc" events' };
  const edges = await markPauses(pauses, [], context, warnings);
  // With both fields 0 the samples are microvolts; otherwise they are the converter's steps.
  const microvolts = bits > 0 && fullScale > 0 ? fullScale / 2 ** bits : 1;
  const stored = [...range(nEeg).map((c) => electrode(`E${c + 1}`, microvolts)), ...codes.map(trigger)];
  return {
    ...describeChannels(stored, sfreq, context, warnings),
    bads: [],
    measDate: startOf(head, warnings),
    annotations: await inTimeOrder(context.annotations ? events.concat(edges) : edges, context.signal),
    warnings,
    select: () => selection,
  };
}
