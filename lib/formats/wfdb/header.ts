// The layout is that of header(5) in PhysioNet's WFDB Applications Guide.

import { checkLimit } from "../../model/limits";
import { count, show } from "../../model/text";
import type { Warning } from "../../model/types";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { decimal, forEachLine, utcDate } from "../shared/header-text";
import { STORAGE } from "./format";

const DEFAULT_RATE = 250;
const DEFAULT_GAIN = 200;
const RECORD = /^([^\s/]+)(\/\d+)?\s+(\d+)(?:\s+(\S+))?(?:\s+(\S+))?(?:\s+(.*))?$/s;
const SIGNAL = /^(\S+)\s+(\S+)(?:\s+(\S+))?((?:\s+[+-]?\d+(?!\S)){0,5})\s*(.*)$/s;
const SCALE = /^([^(/]+)(?:\(([+-]?\d{1,15})\))?(?:\/(.*))?$/;

export interface Signal {
  fileName: string;
  format: number;
  /** Samples in a frame. */
  samples: number;
  /** Frames by which its samples come late. */
  skew: number;
  byteOffset: number;
  /** Steps in one `unit`, and whether the header gives them. */
  steps: number;
  isCalibrated: boolean;
  baseline: number;
  /** The value to which format 8 adds its first difference. */
  initial: number;
  unit: string;
  label: string;
}

export interface Header {
  record: string;
  frameRate: number;
  /** 0 if the header gives none. */
  frames: number;
  start: Date | null;
  signals: Signal[];
  /** In a record of segments, these are listed in place of the signals. */
  segments?: { name: string; frames: number }[];
}

type Fail = (expected: string, got: string) => never;

/** `[[HH:]MM:]SS[.sss] DD/MM/YYYY`. A time alone, or a date of zeros, is the usual way to give no date. */
function parseStart(text: string, warnings: Warning[]): Date | null {
  const [time, day = ""] = text.split(/\s+/);
  if (/^[0/]*$/.test(day)) return null;
  const clock = /^(?:(?:(\d+):)?(\d+):)?(\d+)(\.\d*)?$/.exec(time);
  const calendar = /^(\d\d?)[/.-](\d\d?)[/.-](\d{4})$/.exec(day);
  const parts = clock && calendar && [...calendar.slice(1).reverse(), ...clock.slice(1, 4)];
  const milliseconds = Math.round(1000 * Number(`0${clock?.[4] ?? ""}`));
  const start =
    parts &&
    utcDate(
      parts.map((part) => Number(part ?? 0)),
      milliseconds,
    );
  if (!start) {
    const message = `The start ${show(text)} is not a time and a day/month/year, so there is no date.`;
    warnings.push({ code: "INVALID_DATE", message });
  }
  return start;
}

function parseSignal(line: string, index: number, fail: Fail): Signal {
  const [, fileName, storage, scale = "0", numbers, label] =
    SIGNAL.exec(line) ?? fail("a file name and a format", line);
  const [, format, samples, skew, byteOffset] = STORAGE.exec(storage) ?? fail("a format number", storage);
  const [, gain = "", baseline, unit] = SCALE.exec(scale) ?? [];
  const steps = decimal(gain);
  if (!Number.isFinite(1 / (steps || 1)) || Number.isNaN(steps)) fail("gain(baseline)/unit", scale);
  const [, zero = "0", ...later] = numbers.trim().split(/\s+/);
  // A damaged number would otherwise pass for the description, and leave the baseline at 0.
  if (later.length < 3 && /^[^\s\d]*\d\S*\s+[+-]?\d+\s/.test(label))
    fail("whole numbers after the gain", label);
  return {
    fileName,
    format: Number(format),
    samples: Number(samples) || 1,
    skew: Number(skew ?? 0),
    byteOffset: Number(byteOffset ?? 0),
    steps: steps || DEFAULT_GAIN,
    isCalibrated: steps !== 0,
    baseline: Number(baseline ?? zero),
    initial: Number(later[0] ?? zero),
    unit: unit || "mV",
    label: label || `signal ${index}`,
  };
}

export async function readHeader(
  file: FileBytes,
  context: OpenContext,
  warnings: Warning[],
): Promise<Header> {
  let header = undefined as Header | undefined;
  let stated = 0;
  await forEachLine(file, context, (line, number) => {
    if (line.startsWith("#")) return;
    const fail: Fail = (expected, got) => {
      throw file.error(`line ${number} has ${show(got)}; expected ${expected}.`);
    };
    if (header?.segments) {
      if (header.segments.length === stated) fail(`only comments after the ${count(stated)} segments`, line);
      const [, name, frames] =
        /^(\S+)\s+(\d{1,15})(?!\S)/.exec(line) ?? fail("a segment and its length", line);
      header.segments.push({ name, frames: Number(frames) });
      return;
    }
    if (header) {
      const { signals } = header;
      if (signals.length === stated) fail(`only comments after the ${count(stated)} signals`, line);
      signals.push(parseSignal(line, signals.length, fail));
      return;
    }
    const [, record, segments, signals, rate, frames = "0", start = ""] =
      RECORD.exec(line.replace(/\s#.*/s, "").trim()) ?? fail("a record name and the number of signals", line);
    stated = Number(segments?.slice(1) ?? signals);
    checkLimit("maxChannels", Number(signals), `${file.name}: the channel count`, context.limits);
    const frameRate = rate === undefined ? DEFAULT_RATE : decimal(rate.split("/")[0]);
    if (!(frameRate > 0)) fail("a sampling rate above 0", rate);
    if (!/^\d{1,15}$/.test(frames)) fail("the number of samples", frames);
    header = { record, frameRate, frames: Number(frames), start: parseStart(start, warnings), signals: [] };
    if (segments) header.segments = [];
  });
  if (!header) throw file.error("expected a record line; there are only comments.");
  const { length } = header.segments ?? header.signals;
  if (length < stated) {
    throw file.error(
      `it describes ${count(length)} ${header.segments ? "segments" : "signals"}; expected ${count(stated)}.`,
    );
  }
  return header;
}
