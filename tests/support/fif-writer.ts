// Writes FIF files from the standard's numbers, independently of the reader.

export interface FifTag {
  kind: number;
  type: number;
  data: Buffer;
  next?: number;
}

const SAMPLE_TYPES = {
  short: { type: 2, bytes: 2, write: "writeInt16BE" },
  packed: { type: 16, bytes: 2, write: "writeInt16BE" },
  int: { type: 3, bytes: 4, write: "writeInt32BE" },
  float: { type: 4, bytes: 4, write: "writeFloatBE" },
  double: { type: 5, bytes: 8, write: "writeDoubleBE" },
} as const;
export type SampleType = keyof typeof SAMPLE_TYPES;

export function numbers(kind: number, sampleType: SampleType, values: readonly number[]): FifTag {
  const { type, bytes, write } = SAMPLE_TYPES[sampleType];
  const data = Buffer.alloc(bytes * values.length);
  for (const [i, value] of values.entries()) data[write](value, i * bytes);
  return { kind, type, data };
}

export const ints = (kind: number, ...values: number[]): FifTag => numbers(kind, "int", values);
export const text = (kind: number, value: string): FifTag => ({
  kind,
  type: 10,
  data: Buffer.from(value, "latin1"),
});
export const block = (kind: number, tags: FifTag[]): FifTag[] => [ints(104, kind), ...tags, ints(105, kind)];

export interface FifChannel {
  name: string;
  /** 2 is EEG, 3 stimulus. */
  kind?: number;
  range?: number;
  cal?: number;
  position?: number[];
}

function channelTag({ name, kind = 2, range = 1, cal = 1, position = [] }: FifChannel, i: number): FifTag {
  const data = Buffer.alloc(96);
  data.writeInt32BE(i + 1, 0);
  data.writeInt32BE(i + 1, 4);
  data.writeInt32BE(kind, 8);
  data.writeFloatBE(range, 12);
  data.writeFloatBE(cal, 16);
  data.writeInt32BE(kind === 2 ? 1 : 0, 20);
  for (const [axis, value] of position.entries()) data.writeFloatBE(value, 24 + 4 * axis);
  data.writeInt32BE(107, 72);
  data.write(name, 80, 15);
  return { kind: 203, type: 30, data };
}

/** A whole file. With `directory`, one is stored at the end. */
export function serialize(body: FifTag[], { directory = false }: { directory?: boolean } = {}): Buffer {
  const id = { ...ints(100, 0x10004, 0, 0, 0, 2 ** 31 - 1), type: 31 };
  const tags = [id, ints(101, -1), ...body, { kind: 108, type: 0, data: Buffer.alloc(0), next: -1 }];
  let position = 0;
  const entries = tags.flatMap(({ kind, type, data }) => {
    position += 16 + data.length;
    return [kind, type, data.length, position - 16 - data.length];
  });
  if (directory) {
    tags[1] = ints(101, position);
    tags.push({ ...numbers(102, "int", entries), type: 32, next: -1 });
  }
  return Buffer.concat(
    tags.flatMap(({ kind, type, data, next = 0 }) => [ints(0, kind, type, data.length, next).data, data]),
  );
}

export interface FifSpec {
  sfreq: number;
  channels: FifChannel[];
  /** The stored numbers, a row for each channel. */
  rows: number[][];
  sampleType?: SampleType;
  bufferSamples?: number;
  firstSamp?: number;
  /** For a buffer's index, how many buffers are skipped before it. */
  skips?: Record<number, number>;
  bads?: string[];
  /** More tags for the info block, and for the measurement block after the samples. */
  info?: FifTag[];
  after?: FifTag[];
  directory?: boolean;
}

export function buildFif(spec: FifSpec): Buffer {
  const { channels, rows, sampleType = "float", bufferSamples = 100 } = spec;
  const samples = spec.firstSamp === undefined ? [] : [ints(208, spec.firstSamp)];
  for (let start = 0; start < rows[0].length; start += bufferSamples) {
    const skip = spec.skips?.[start / bufferSamples];
    if (skip) samples.push(ints(301, skip));
    const frames = rows[0]
      .slice(start, start + bufferSamples)
      .flatMap((_, t) => rows.map((row) => row[start + t]));
    samples.push(numbers(300, sampleType, frames));
  }
  const info = block(101, [
    ints(200, channels.length),
    numbers(201, "float", [spec.sfreq]),
    ...channels.map(channelTag),
    ...(spec.bads ? block(359, [text(3507, spec.bads.join(":"))]) : []),
    ...(spec.info ?? []),
  ]);
  return serialize(block(100, [...info, ...block(102, samples), ...(spec.after ?? [])]), spec);
}
