// The headers of GDF 1 and 2, from Schlögl, "GDF - a general dataformat for biosignals" (arXiv cs/0608052).

import { checkLimit } from "../../model/limits";
import { count, show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import type { Encoding } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import { fixedText } from "../shared/fixed-text";
import type { OpenContext } from "../shared/format";
import { utcDate } from "../shared/header-text";
import { versionOf } from "./format";
import { unitOf } from "./units";

const BLOCK = 256;
/** The versions from which the header has GDF 2's layout, and from which a record's duration is a float. */
const [SECOND_LAYOUT, FLOAT_DURATION] = [1.9, 2.21];
/** 1 January 1970, in GDF 2's days since the year 0. */
const UNIX_DAY = 719_529;
const SAMPLE_TYPES = new Map<number, readonly [Encoding, number]>([
  [1, ["int8", 1]],
  [2, ["uint8", 1]],
  [3, ["int16le", 2]],
  [4, ["uint16le", 2]],
  [5, ["int32le", 4]],
  [6, ["uint32le", 4]],
  [7, ["int64le", 8]],
  [8, ["uint64le", 8]],
  [16, ["float32le", 4]],
  [17, ["float64le", 8]],
  [279, ["int24le", 3]],
  [535, ["uint24le", 3]],
]);

export interface Signal {
  label: string;
  unit: string;
  physical: [number, number];
  digital: [number, number];
  /** In EDF's words, such as "HP:0.1Hz LP:75Hz". */
  prefilter: string;
  encoding: Encoding;
  width: number;
  /** Its first byte and its number of samples in a record. */
  at: number;
  samples: number;
  /** Its place in the file from 1, by which events name it. */
  number: number;
}

export interface Header {
  version: number;
  start: Date | null;
  /** Those that have samples. */
  signals: Signal[];
  dataStart: number;
  records: number;
  recordBytes: number;
  /** A record's seconds, as a fraction. */
  duration: [number, number];
  /** Unknown where the file's length is not what it states. */
  eventsStart?: number;
}

export function rateOf(samples: number, { duration }: Header): number {
  return (samples * duration[1]) / duration[0];
}

function startOf(fixed: Buffer, isSecond: boolean, warnings: Warning[]): Date | null {
  if (fixed.subarray(168, 184 - 8 * Number(isSecond)).every((byte) => byte === 0 || byte === 32)) return null;
  let start: Date | null;
  if (isSecond) {
    const days = fixed.readUInt32LE(172) - UNIX_DAY + fixed.readUInt32LE(168) / 2 ** 32;
    start = new Date(Math.round(days * 86_400_000));
  } else {
    const text = fixed.toString("latin1", 168, 184);
    const parts = [text.slice(0, 4), ...[4, 6, 8, 10, 12].map((at) => text.slice(at, at + 2))].map(Number);
    start = utcDate(parts, 10 * Number(text.slice(14)) || 0);
  }
  if (start && start.getUTCFullYear() >= 1 && start.getUTCFullYear() <= 9999) return start;
  warnings.push({ code: "INVALID_DATE", message: "The start of the recording is no valid date." });
  return null;
}

/** Each field is stored for all signals before the next. */
function readSignals(file: FileBytes, length: number, isSecond: boolean): Signal[] {
  const bytes = file.peek(BLOCK, BLOCK * length);
  let end = 0;
  return Array.from({ length }, (_, c): Signal => {
    const field = (offset: number, width: number): number => offset * length + c * width;
    const text = (offset: number, width: number): string => fixedText(bytes, field(offset, width), width);
    const real = (offset: number): number => bytes.readDoubleLE(field(offset, 8));
    const limit = (offset: number): number =>
      isSecond ? real(offset) : Number(bytes.readBigInt64LE(field(offset, 8)));
    const edge = (name: string, offset: number): string => {
      const hertz = bytes.readFloatLE(field(offset, 4));
      return hertz >= 1e-6 ? `${name}:${Number(hertz.toPrecision(7))}Hz ` : "";
    };
    const label = text(0, 16) || `ch${c + 1}`;
    const [samples, type] = [216, 220].map((offset) => bytes.readUInt32LE(field(offset, 4)));
    const known = SAMPLE_TYPES.get(samples === 0 ? 1 : type);
    if (!known) {
      throw file.error(
        `channel ${show(label)} has sample type ${type}${type === 18 ? " (float128)" : ""}; ` +
          "expected integers of 8, 16, 24, 32 or 64 bits, float32 or float64.",
        "EXG_UNSUPPORTED",
      );
    }
    const [encoding, width] = known;
    const at = end;
    end += samples * width;
    return {
      label,
      unit: isSecond ? unitOf(bytes.readUInt16LE(field(102, 2)), text(96, 6)) : text(96, 8),
      physical: [real(104), real(112)],
      digital: [limit(120), limit(128)],
      prefilter: isSecond ? edge("HP", 208) + edge("LP", 204) + text(136, 64) : text(136, 80),
      encoding,
      width,
      at,
      samples,
      number: c + 1,
    };
  });
}

export function readHeader(file: FileBytes, { limits }: OpenContext, warnings: Warning[]): Header {
  const fixed = Buffer.from(file.peek(0, BLOCK));
  const version = versionOf(fixed);
  if (version === undefined)
    throw file.error('this is no GDF file: expected it to start as "GDF 2.10" does.');
  if (version >= 3) throw file.error(`GDF ${version} is not read; versions 1 and 2 are.`, "EXG_UNSUPPORTED");
  const isSecond = version >= SECOND_LAYOUT;
  const length = isSecond ? fixed.readUInt16LE(252) : fixed.readUInt32LE(252);
  checkLimit("maxChannels", length, `${file.name}: the channel count`, limits);
  // A third header may follow those of the signals. Nothing in it bears on the samples.
  const dataStart = isSecond ? BLOCK * fixed.readUInt16LE(184) : Number(fixed.readBigInt64LE(184));
  if (dataStart < BLOCK * (length + 1) || dataStart > file.size) {
    throw file.error(
      `the header states its size as ${count(dataStart)} bytes; expected at least ${count(BLOCK * (length + 1))}, ` +
        `and at most the file's ${count(file.size)}.`,
    );
  }
  const all = readSignals(file, length, isSecond);
  const signals = all.filter(({ samples }) => samples > 0);
  if (signals.length === 0) throw file.error("no channel has regular samples.", "EXG_UNSUPPORTED");
  if (signals.length < all.length) {
    const labels = all.filter(({ samples }) => samples === 0).map(({ label }) => label);
    const message = `Channels without regular samples were left out: ${showList(labels)}.`;
    warnings.push({ code: "EMPTY_CHANNEL", message });
  }
  const duration: Header["duration"] =
    version >= FLOAT_DURATION
      ? [fixed.readDoubleLE(244), 1]
      : [fixed.readUInt32LE(244), fixed.readUInt32LE(248)];
  if (!duration.every((part) => part > 0 && Number.isFinite(part))) {
    throw file.error(`a record lasts ${duration.join(" / ")} s; expected a positive time.`);
  }
  const recordBytes = signals.reduce((sum, { samples, width }) => sum + samples * width, 0);
  const stated = Number(fixed.readBigInt64LE(236));
  const room = Math.floor((file.size - dataStart) / recordBytes);
  const header = {
    version,
    start: startOf(fixed, isSecond, warnings),
    signals,
    dataStart,
    recordBytes,
    duration,
  };
  if (stated > 0 && stated <= room)
    return { ...header, records: stated, eventsStart: dataStart + stated * recordBytes };
  if (room === 0)
    throw file.error(`the file holds no whole record; expected ${count(recordBytes)} bytes for one.`);
  const message = `The header states ${count(stated)} records; the file holds ${count(room)}, which were read, and no events.`;
  warnings.push({ code: "RECORD_COUNT", message });
  return { ...header, records: room };
}
