// The headers of NSx 2.1 to 3.0, from Blackrock's "NEV and NSx file formats" (LB-0023).

import { checkLimit } from "../../model/limits";
import { count } from "../../model/text";
import type { FileBytes } from "../shared/file-bytes";
import { fixedText } from "../shared/fixed-text";
import type { OpenContext } from "../shared/format";
import { utcDate } from "../shared/header-text";
import { signatureOf } from "./format";

/** The period counts ticks of this clock, whatever the resolution of the time stamps. */
const SAMPLE_CLOCK = 30_000;
const BARE_BYTES = 32;
const BASIC_BYTES = 314;
const CHANNEL_BYTES = 66;
const LAST_ELECTRODE_ID = 128;

export interface Electrode {
  id: number;
  label: string;
  /** Both count from 1, and are 0 if unknown. */
  connector: number;
  pin: number;
  /** A value in `unit` is stored × gain + offset. The gain is NaN if the ranges are empty. */
  unit: string;
  gain: number;
  offset: number;
  /** In hertz; 0 if not stated. */
  highpass: number;
  lowpass: number;
}

export interface Header {
  sfreq: number;
  electrodes: Electrode[];
  dataStart: number;
  /** The width of a packet's time stamp; 0 in version 2.1, which has no packets. */
  stampBytes: 0 | 4 | 8;
  /** Ticks of the time stamps in a second. */
  resolution: number;
  start: Date | null;
}

/** Windows' SYSTEMTIME, whose third number is the day of the week. */
export function systemTime(bytes: Buffer, at: number): Date | null {
  const parts = [0, 1, 3, 4, 5, 6].map((i) => bytes.readUInt16LE(at + 2 * i));
  return utcDate(parts, bytes.readUInt16LE(at + 14));
}

/** Version 2.1 gives only a number, from which Blackrock's software makes these names. */
function bareElectrode(id: number): Electrode {
  const label = id > LAST_ELECTRODE_ID ? `ainp${id - LAST_ELECTRODE_ID}` : `chan${id}`;
  return { id, label, connector: 0, pin: 0, unit: "", gain: 1, offset: 0, highpass: 0, lowpass: 0 };
}

function describedElectrode(file: FileBytes, index: number): Electrode {
  const bytes = file.peek(BASIC_BYTES + index * CHANNEL_BYTES, CHANNEL_BYTES);
  if (bytes.toString("latin1", 0, 2) !== "CC") {
    throw file.error(`the header of channel ${index + 1} does not start with "CC"; the file is damaged.`);
  }
  const [digitalMin, digitalMax, min, max] = [22, 24, 26, 28].map((at) => bytes.readInt16LE(at));
  const gain =
    min === max || digitalMin === digitalMax ? Number.NaN : (max - min) / (digitalMax - digitalMin);
  const id = bytes.readUInt16LE(2);
  return {
    id,
    label: fixedText(bytes, 4, 16) || `chan${id}`,
    connector: bytes[20],
    pin: bytes[21],
    unit: fixedText(bytes, 30, 16),
    gain,
    offset: min - digitalMin * gain,
    highpass: bytes.readUInt32LE(46) / 1000,
    lowpass: bytes.readUInt32LE(56) / 1000,
  };
}

export function readHeader(file: FileBytes, { limits }: OpenContext): Header {
  const signature = signatureOf(file.peek(0, 8));
  const isBare = signature === "NEURALSG";
  if (!isBare && signature !== "NEURALCD" && signature !== "BRSMPGRP") {
    throw file.error("this is no NSx file: expected it to start with NEURALSG, NEURALCD or BRSMPGRP.");
  }
  const basic = Buffer.from(file.peek(0, isBare ? BARE_BYTES : BASIC_BYTES));
  const period = basic.readUInt32LE(isBare ? 24 : 286);
  const length = basic.readUInt32LE(basic.length - 4);
  if (period === 0) throw file.error("the sampling period is 0; expected 1 or more.");
  if (length === 0) throw file.error("the channel count is 0; expected 1 or more.");
  checkLimit("maxChannels", length, `${file.name}: the channel count`, limits);
  const sfreq = SAMPLE_CLOCK / period;
  if (isBare) {
    const ids = file.peek(BARE_BYTES, 4 * length);
    const electrodes = Array.from({ length }, (_, c) => bareElectrode(ids.readUInt32LE(4 * c)));
    const dataStart = BARE_BYTES + ids.length;
    return { sfreq, electrodes, dataStart, stampBytes: 0, resolution: SAMPLE_CLOCK, start: null };
  }
  if (basic[8] < 2 || basic[8] > 3) {
    throw file.error(`NSx version ${basic[8]}.${basic[9]} is not read; 2.1 to 3.0 are.`, "EXG_UNSUPPORTED");
  }
  const [dataStart, least] = [basic.readUInt32LE(10), BASIC_BYTES + length * CHANNEL_BYTES];
  if (dataStart < least || dataStart > file.size) {
    throw file.error(
      `the header states its size as ${count(dataStart)} bytes; expected at least ${count(least)}, ` +
        `and at most the file's ${count(file.size)}.`,
    );
  }
  const resolution = basic.readUInt32LE(290);
  if (resolution === 0) throw file.error("the resolution of the time stamps is 0; expected 1 or more.");
  const electrodes = Array.from({ length }, (_, c) => describedElectrode(file, c));
  const stampBytes = signature === "BRSMPGRP" ? 8 : 4;
  return { sfreq, electrodes, dataStart, stampBytes, resolution, start: systemTime(basic, 294) };
}
