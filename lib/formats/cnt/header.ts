// The offsets are those of SETUP and ELECTLOC in Neuroscan's sethead.h, as Paul Bourke documents it.

import { checkLimit } from "../../model/limits";
import { show } from "../../model/text";
import type { Warning } from "../../model/types";
import { decodeText } from "../shared/encoding";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext } from "../shared/format";
import { utcDate } from "../shared/header-text";
import { isAnt } from "./format";

const SETUP_BYTES = 900;
const ELECTRODE_BYTES = 75;

export interface Electrode {
  label: string;
  isBad: boolean;
  baseline: number;
  /** In one step; NaN if the header gives no scale. */
  microvolts: number;
}

export interface Header {
  electrodes: Electrode[];
  sfreq: number;
  start: Date | null;
  highpass?: number;
  lowpass?: number;
  dataStart: number;
  /** Often 0, and sometimes wrong. */
  statedFrames: number;
  /** Where the event table is, modulo 2³². */
  tableAt: number;
  /** Above 1, the bytes of one channel that come before those of the next. */
  blockBytes: number;
}

function textAt(bytes: Buffer, at: number, length: number): string {
  const field = bytes.subarray(at, at + length);
  return decodeText(field.subarray(0, field.includes(0) ? field.indexOf(0) : length)).trim();
}

function parseStart(setup: Buffer, warnings: Warning[]): Date | null {
  const text = `${textAt(setup, 225, 10)} ${textAt(setup, 235, 12)}`.trim();
  if (text === "") return null;
  const parts = /^(\d\d?)\/(\d\d?)\/(\d\d|\d{4}) (\d\d?):(\d\d):(\d\d)$/.exec(text);
  const [first, second, year, ...clock] = parts?.slice(1).map(Number) ?? [];
  const century = year > 99 ? 0 : year < 69 ? 2000 : 1900;
  const start =
    parts && utcDate([century + year, ...(first > 12 ? [second, first] : [first, second]), ...clock], 0);
  if (!start) {
    const message = `The start ${show(text)} is not a month/day/year and a time, so there is no date.`;
    warnings.push({ code: "INVALID_DATE", message });
  }
  return start;
}

/** Epochs and averages have the same header, and are known by their size. */
function checkContinuous(file: FileBytes, setup: Buffer, channels: number, dataStart: number): void {
  const [sweeps, points] = [setup.readUInt16LE(362), setup.readUInt16LE(368)];
  const sizes = [file.size - dataStart, setup.readUInt32LE(886) - dataStart];
  const epochs = [2, 4].map((width) => sweeps * (13 + width * points * channels));
  if (
    points > 0 &&
    [...epochs, channels * (5 + 4 * points)].some((size) => size > 0 && sizes.includes(size))
  ) {
    const message =
      "it holds Neuroscan epochs or an average (.eeg, .avg), which are not read. Open the .cnt file.";
    throw file.error(message, "EXG_UNSUPPORTED");
  }
}

export function readHeader(file: FileBytes, context: OpenContext, warnings: Warning[]): Header {
  if (isAnt(file.peek(0, Math.min(file.size, 16)))) {
    const message =
      "it is an ANT Neuro (EEProbe, eego) .cnt file; only Neuroscan's is read. Export it as BrainVision.";
    throw file.error(message, "EXG_UNSUPPORTED");
  }
  const setup = Buffer.from(file.peek(0, SETUP_BYTES));
  const [channels, sfreq] = [setup.readUInt16LE(370), setup.readUInt16LE(376)];
  if (channels === 0 || sfreq === 0) {
    throw file.error(
      `it states ${channels} channels at ${sfreq} Hz; expected a Neuroscan header, with both above 0.`,
    );
  }
  checkLimit("maxChannels", channels, `${file.name}: the channel count`, context.limits);
  const table = file.peek(SETUP_BYTES, channels * ELECTRODE_BYTES);
  const electrodes = Array.from({ length: channels }, (_, c): Electrode => {
    const at = c * ELECTRODE_BYTES;
    const microvolts = (table.readFloatLE(at + 59) * table.readFloatLE(at + 71)) / 204.8;
    return {
      label: textAt(table, at, 10) || `${c + 1}`,
      isBad: table[at + 14] !== 0,
      baseline: table.readInt16LE(at + 47),
      microvolts: Number.isFinite(microvolts) && microvolts !== 0 ? microvolts : Number.NaN,
    };
  });
  const dataStart = SETUP_BYTES + table.length;
  checkContinuous(file, setup, channels, dataStart);
  const cutoff = (toggle: number, at: number): number | undefined => {
    const hertz = setup.readFloatLE(at);
    return setup[toggle] !== 0 && hertz > 0 && hertz <= sfreq / 2 ? hertz : undefined;
  };
  return {
    electrodes,
    sfreq,
    start: parseStart(setup, warnings),
    highpass: cutoff(439, 869),
    lowpass: cutoff(438, 875),
    dataStart,
    statedFrames: setup.readUInt32LE(864),
    tableAt: setup.readUInt32LE(886),
    blockBytes: setup.readInt32LE(894),
  };
}
