import { count } from "../../model/text";
import type { Warning } from "../../model/types";
import { type ByteSource, decodeFrames, decodeRecords, type Encoding } from "../../native/decode";
import type { FileBytes } from "../shared/file-bytes";
import type { OpenContext, Selection } from "../shared/format";
import { readTable } from "./ascii";
import { COMMON, type Header } from "./header";

const BINARY = "Binary Infos";
const ENCODINGS = {
  INT_16: { width: 2, little: "int16le", big: "int16be" },
  UINT_16: { width: 2, little: "uint16le", big: undefined },
  INT_32: { width: 4, little: "int32le", big: "int32be" },
  // The byte order that a header states is that of integers only.
  IEEE_FLOAT_32: { width: 4, little: "float32le", big: "float32le" },
} as const;

interface Shape {
  /** Stored ones, which may be more than the header lists. */
  channels: number;
  isMultiplexed: boolean;
  /** DataPoints, or 0 if the header has none. */
  stated: number;
}

interface Stored {
  source: ByteSource;
  encoding: Encoding;
  width: number;
  byteOffset: number;
  nTimes: number;
}

function locateBinary(file: FileBytes, header: Header, shape: Shape, warnings: Warning[]): Stored {
  const names = Object.keys(ENCODINGS) as (keyof typeof ENCODINGS)[];
  const { width, little, big } = ENCODINGS[header.choice(BINARY, "BinaryFormat", names)];
  const encoding = header.choice(BINARY, "UseBigEndianOrder", ["YES", "NO"], "NO") === "YES" ? big : little;
  if (!encoding) throw header.file.error("big-endian UINT_16 samples are not read.", "EXG_UNSUPPORTED");
  for (const key of ["SegmentHeaderSize", "ChannelOffset"]) header.choice(BINARY, key, ["0"], "0");
  const byteOffset = header.whole(BINARY, "DataOffset", 0);
  const bytes = Math.max(file.size - byteOffset - header.whole(BINARY, "TrailerSize", 0), 0);
  const frameBytes = width * shape.channels;
  const present = Math.floor(bytes / frameBytes);
  const stored = { source: file.data, encoding, width, byteOffset, nTimes: present };
  const isCut = bytes % frameBytes !== 0;
  if (!isCut && (shape.stated === 0 || shape.stated === present)) return stored;

  const expected = shape.stated > 0 ? `${count(shape.stated)} samples` : "a whole number of samples";
  const sizes = `${count(bytes)} bytes; expected ${expected} of ${count(frameBytes)} bytes`;
  // The length says where each channel starts, so a wrong one would mix them up.
  if (!shape.isMultiplexed) throw file.error(`the vectorized data have ${sizes}. Check DataPoints.`);
  const message = `The data have ${sizes}. The ${count(present)} whole samples were read.`;
  warnings.push({ code: "SAMPLE_COUNT", message });
  return stored;
}

async function parseAscii(
  file: FileBytes,
  header: Header,
  shape: Shape,
  context: OpenContext,
  warnings: Warning[],
): Promise<Stored> {
  const { values, lines, columns } = await readTable(file, header, context);
  const [channels, nTimes] = shape.isMultiplexed ? [columns, lines] : [lines, columns];
  if (channels !== shape.channels) {
    const found = `${count(channels)} ${shape.isMultiplexed ? "columns" : "lines"} of numbers`;
    const remedy = "Check DecimalSymbol, SkipLines and SkipColumns in the header.";
    throw file.error(`it has ${found}; expected ${count(shape.channels)}, one for each channel. ${remedy}`);
  }
  if (shape.stated > 0 && shape.stated !== nTimes) {
    const message = `DataPoints is ${count(shape.stated)}, but the data have ${count(nTimes)} samples, which were read.`;
    warnings.push({ code: "SAMPLE_COUNT", message });
  }
  return { source: new Uint8Array(values.buffer), encoding: "float64le", width: 8, byteOffset: 0, nTimes };
}

/** The samples of the data file, which stores `channels` channels. */
export async function openSamples(
  file: FileBytes,
  header: Header,
  channels: number,
  context: OpenContext,
  warnings: Warning[],
): Promise<Selection> {
  const order = header.choice(COMMON, "DataOrientation", ["MULTIPLEXED", "VECTORIZED"]);
  const stated = header.whole(COMMON, "DataPoints", 0);
  const shape = { channels, isMultiplexed: order === "MULTIPLEXED", stated };
  const { source, encoding, width, byteOffset, nTimes } =
    header.choice(COMMON, "DataFormat", ["BINARY", "ASCII"]) === "BINARY"
      ? locateBinary(file, header, shape, warnings)
      : await parseAscii(file, header, shape, context, warnings);
  const read: Selection["read"] = (picks, start, target, call) => {
    if (shape.isMultiplexed) {
      const run = {
        byteOffset: byteOffset + start * channels * width,
        frames: target.times,
        column: 0,
        encoding,
      };
      return decodeFrames(source, { channels, picks, runs: [run] }, target, call);
    }
    const layout = {
      encoding,
      recordBytes: channels * nTimes * width,
      recordSamples: nTimes,
      rowOffsets: picks.map((c) => c * nTimes * width),
      runs: [{ byteOffset, records: 1, column: -start }],
    };
    return decodeRecords(source, layout, target, call);
  };
  const fitsFloat32 = width === 2 || encoding === "float32le";
  return { sfreq: header.sfreq, nTimes, firstSamp: 0, fitsFloat32, isGapless: true, read };
}
