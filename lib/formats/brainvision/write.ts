// Writes a header, markers and multiplexed 32-bit floats, after "BrainVision Core Data Format 1.0".

import { basename, extname } from "node:path";
import { ExgError, invalid } from "../../model/errors";
import { count, show, showList } from "../../model/text";
import type { Warning } from "../../model/types";
import { ANNOTATIONS_A_TURN, mapInTurns } from "../shared/annotations";
import { type Positioned, writeTogether } from "../shared/atomic";
import { fileBand } from "../shared/file-band";
import { notOneFile, type Target } from "../shared/output";
import type { RawDescription, RawSource, RawWriter } from "../shared/raw-writer";
import { unitWhenRead, voltsPer } from "../shared/units";
import { notStored, writeFrames } from "../shared/write-frames";
import { field, markerOf, NOTES, noteOf } from "./notes";

const DEGREES = 180 / Math.PI;
/** The one name that MNE-Python takes for a trigger channel, if it is in volts and has no coordinates. */
const TRIGGER = "STI 014";

interface Scaling {
  unit: string;
  resolution: number;
  /** A stored 1 in SI units. */
  gain: number;
}

function filesOf(path: string): string[] {
  const extension = extname(path);
  if (/^\.(eeg|vmrk|ahdr)$/i.test(extension) || /\$b|^\s|\p{Cc}/u.test(basename(path))) {
    const expected = 'end in .vhdr, and have no "$b", control character or leading space';
    throw invalid(`writeRaw: a BrainVision header's name must ${expected}; got ${show(basename(path))}.`);
  }
  const stem = path.slice(0, path.length - extension.length);
  return [path, `${stem}.vmrk`, `${stem}.eeg`];
}

/** The input's own step is kept where there is one, so that its whole numbers are stored as they are. */
function scalingsOf({ chNames, chTypes, chUnits, stored }: RawDescription): Scaling[] {
  return chTypes.map((type, c) => {
    if (type === "stim") return { unit: chNames[c] === TRIGGER ? "V" : "n/a", resolution: 1, gain: 1 };
    const volts = voltsPer(chUnits[c]);
    // A blank unit would mean microvolts.
    if (!volts) return { unit: field(unitWhenRead(chUnits[c])) || "n/a", resolution: 1, gain: 1 };
    const { gain = 0, offset = 0 } = stored[c] ?? {};
    const resolution = offset === 0 && gain > 1e-12 && gain < 1e-3 ? Number((gain * 1e6).toPrecision(15)) : 1;
    return { unit: "µV", resolution, gain: (resolution * 1e-6) / volts };
  });
}

/** Microseconds that give the very rate back, where there are such. */
function intervalOf(sfreq: number): number {
  const near = [1, 1 - Number.EPSILON / 2, 1 + Number.EPSILON].map((factor) => (1e6 / sfreq) * factor);
  return near.find((interval) => 1e6 / interval === sfreq) ?? near[0];
}

/** Readers take an EEG channel without coordinates for `misc` if others have them, so it is all or none. */
function coordinatesOf({ chNames, chTypes, chPos }: RawDescription, warnings: Warning[]): string[] {
  const positions = chNames.map((_, c) => [...chPos.data.subarray(3 * c, 3 * c + 3)]);
  const isPlaced = positions.map((position) => Math.hypot(...position) > 0);
  const isWritten = chTypes.includes("eeg") && chTypes.every((type, c) => type !== "eeg" || isPlaced[c]);
  const lost = chNames.filter((_, c) => isPlaced[c] && !(isWritten && chTypes[c] === "eeg"));
  if (lost.length > 0) {
    const rule = "BrainVision keeps positions of EEG channels only, and only if all have one";
    warnings.push(notStored(`${rule}. Those of ${showList(lost)} were left out.`));
  }
  if (!isWritten) return [];
  const lines = positions.flatMap(([x, y, z], c) => {
    if (chTypes[c] !== "eeg") return chNames[c] === TRIGGER ? [] : [`Ch${c + 1}=0,0,0`];
    const polar = [
      1000 * Math.hypot(x, y, z),
      DEGREES * Math.atan2(Math.hypot(x, y), z),
      DEGREES * Math.atan2(y, x),
    ];
    return [`Ch${c + 1}=${polar.map((value) => Number(value.toFixed(9)))}`];
  });
  return ["", "[Coordinates]", ...lines];
}

function headerLines(paths: readonly string[], description: RawDescription, warnings: Warning[]): string[] {
  const { chNames, chTypes, chUnits, chBands = [], bads } = description;
  const band = fileBand(description);
  const unfit = chNames.find((name) => /^$|^\s|\s$|\\1|[\p{Cc}\p{Cs}\u2028\u2029]/u.test(name));
  if (unfit !== undefined) {
    const rule = 'a name there is not empty, and has no outer spaces, control characters or "\\1"';
    throw new ExgError(
      "EXG_UNSUPPORTED",
      `writeRaw: BrainVision cannot hold the channel ${show(unfit)}: ${rule}. Rename it.`,
    );
  }
  const noted = chNames.filter(
    (name, c) => chTypes[c] !== "eeg" || !voltsPer(chUnits[c]) || bads.includes(name),
  );
  if (noted.length > 0) {
    const message = "BrainVision has no channel types or bad marks, so other programs won't see those of";
    warnings.push(notStored(`${message} ${showList(noted)}.`));
  }
  return [
    "Brain Vision Data Exchange Header File Version 1.0",
    "",
    "[Common Infos]",
    "Codepage=UTF-8",
    `DataFile=${basename(paths[2])}`,
    `MarkerFile=${basename(paths[1])}`,
    "DataFormat=BINARY",
    "DataOrientation=MULTIPLEXED",
    `NumberOfChannels=${chNames.length}`,
    `SamplingInterval=${intervalOf(description.sfreq)}`,
    "",
    "[Binary Infos]",
    "BinaryFormat=IEEE_FLOAT_32",
    "",
    "[Channel Infos]",
    ...scalingsOf(description).map(
      ({ unit, resolution }, c) => `Ch${c + 1}=${field(chNames[c])},,${resolution},${unit}`,
    ),
    ...coordinatesOf(description, warnings),
    "",
    `[${NOTES}]`,
    `Highpass=${band.highpass}`,
    `Lowpass=${band.lowpass}`,
    ...chTypes.map((type, c) => `Type${c + 1}=${type}`),
    ...chBands.map(({ highpass = "", lowpass = "" }, c) => `Band${c + 1}=${highpass},${lowpass}`),
    ...bads.map((name) => `Bad${chNames.indexOf(name) + 1}=YES`),
    "",
    "[Comment]",
  ];
}

/** The first sample's date as a marker's last field. */
function stampOf({ measDate, firstSamp, sfreq }: RawDescription, warnings: Warning[]): string {
  if (!measDate) return "";
  const date = new Date(measDate.getTime() + Math.round((1000 * firstSamp) / sfreq));
  const year = date.getUTCFullYear();
  if (year >= 1000 && year <= 9999) return `,${date.toISOString().replace(/\D/g, "")}000`;
  warnings.push(notStored(`BrainVision holds years of four digits, so the date in ${year} was left out.`));
  return "";
}

async function markerLines(
  paths: readonly string[],
  { description, call }: RawSource,
  warnings: Warning[],
): Promise<string[]> {
  let inexact = 0;
  const lines = await mapInTurns(
    description.annotations,
    (annotation, i) => {
      const { marker, isExact } = markerOf(annotation, description.sfreq);
      inexact += Number(!isExact);
      return `${isExact ? "" : `${noteOf(annotation)}\r\n`}Mk${i + 2}=${marker}`;
    },
    call.signal,
  );
  if (inexact > 0) {
    const how = 'on whole samples, for all channels, and named as in "Comment/blink" or "BAD_blink/"';
    warnings.push(
      notStored(
        `Other programs will see ${count(inexact)} of the annotations as BrainVision's markers are: ${how}.`,
      ),
    );
  }
  return [
    "Brain Vision Data Exchange Marker File, Version 1.0",
    "",
    "[Common Infos]",
    "Codepage=UTF-8",
    `DataFile=${basename(paths[2])}`,
    "",
    "[Marker Infos]",
    `Mk1=New Segment,,1,1,0${stampOf(description, warnings)}`,
  ].concat(lines);
}

async function writeLines(file: Positioned, lines: readonly string[]): Promise<void> {
  for (let i = 0, at = 0; i < lines.length; i += ANNOTATIONS_A_TURN) {
    const bytes = Buffer.from(`${lines.slice(i, i + ANNOTATIONS_A_TURN).join("\r\n")}\r\n`);
    await file.write(bytes, at);
    at += bytes.length;
  }
}

async function write(target: Target, source: RawSource): Promise<Warning[]> {
  if (typeof target !== "string")
    throw notOneFile("writeRaw", "BrainVision has three", "choose FIF, EDF or BDF");
  const paths = filesOf(target);
  const warnings: Warning[] = [];
  const header = headerLines(paths, source.description, warnings);
  const markers = await markerLines(paths, source, warnings);
  const scale = Float64Array.from(scalingsOf(source.description), ({ gain }) => 1 / gain);
  const produce = async ([headerFile, markerFile, dataFile]: Positioned[]): Promise<void> => {
    await writeLines(headerFile, header);
    await writeLines(markerFile, markers);
    await writeFrames(source, { width: 4, bigEndian: false, scale }, (frames, start) =>
      dataFile.write(frames, 4 * scale.length * start),
    );
  };
  await writeTogether(paths, produce, source.call.signal);
  return warnings;
}

export const brainvisionWriter: RawWriter = {
  name: "brainvision",
  extension: ".vhdr",
  passes: 1,
  filesOf,
  write,
};
