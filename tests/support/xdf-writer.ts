// Builds XDF files chunk by chunk, after the format's specification.

type Value = number | bigint | string;

const WRITERS: Record<string, [number, (bytes: Buffer, value: Value) => unknown]> = {
  int8: [1, (bytes, value) => bytes.writeInt8(Number(value))],
  int16: [2, (bytes, value) => bytes.writeInt16LE(Number(value))],
  int32: [4, (bytes, value) => bytes.writeInt32LE(Number(value))],
  int64: [8, (bytes, value) => bytes.writeBigInt64LE(BigInt(value))],
  float32: [4, (bytes, value) => bytes.writeFloatLE(Number(value))],
  double64: [8, (bytes, value) => bytes.writeDoubleLE(Number(value))],
};

function encode(format: string, value: Value): Buffer {
  if (format === "string")
    return Buffer.concat([counted(Buffer.byteLength(`${value}`)), Buffer.from(`${value}`)]);
  const bytes = Buffer.alloc(WRITERS[format][0]);
  WRITERS[format][1](bytes, value);
  return bytes;
}

function counted(value: number): Buffer {
  return value < 256 ? Buffer.of(1, value) : Buffer.concat([Buffer.of(4), encode("int32", value)]);
}

function chunk(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat([encode("int16", tag), ...parts]);
  return Buffer.concat([counted(body.length), body]);
}

function xml(fields: Record<string, unknown>): string {
  return Object.entries(fields)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join("");
}

export const boundary = chunk(5, Buffer.from("43a546dccbf5410fb30ed5467383cbe4", "hex"));

export interface StreamSpec {
  name?: string;
  type?: string;
  sfreq?: number;
  format?: string;
  nChan?: number;
  channels?: Record<string, string>[];
  desc?: string;
}

export interface StreamChunks {
  header: Buffer;
  /** A stamp that is undefined is left out. */
  samples(frames: Value[][], stamp: (i: number) => number | undefined): Buffer;
  offset(time: number, value: number): Buffer;
  footer(samples: number): Buffer;
}

export function xdfStream(id: number, spec: StreamSpec = {}): StreamChunks {
  const { name = "Amp", type = "EEG", sfreq = 100, format = "float32", channels = [], desc = "" } = spec;
  const key = encode("int32", id);
  const info = (fields: Record<string, unknown>): Buffer =>
    Buffer.from(`<?xml version="1.0"?><info>${xml(fields)}</info>`);
  const described = channels.map((channel) => xml({ channel: xml(channel) })).join("");
  const layout = { channel_count: spec.nChan ?? (channels.length || 1), nominal_srate: sfreq };
  return {
    header: chunk(
      2,
      key,
      info({ name, type, ...layout, channel_format: format, desc: xml({ channels: described }) + desc }),
    ),
    samples(frames, stamp) {
      const samples = frames.map((frame, i) => {
        const time = stamp(i);
        const head = time === undefined ? [Buffer.of(0)] : [Buffer.of(8), encode("double64", time)];
        return Buffer.concat([...head, ...frame.map((value) => encode(format, value))]);
      });
      return chunk(3, key, counted(frames.length), Buffer.concat(samples));
    },
    offset: (time, value) => chunk(4, key, encode("double64", time), encode("double64", value)),
    footer: (samples) => chunk(6, key, info({ sample_count: samples })),
  };
}

export function buildXdf(...chunks: Buffer[]): Buffer {
  const header = `<info>${xml({ version: "1.0", datetime: "2021-03-02T04:05:06+0100" })}</info>`;
  return Buffer.concat([Buffer.from("XDF:"), chunk(1, Buffer.from(header)), ...chunks]);
}

/** Three channels with a pause and some stamps left out, and markers. Sample `t` of `frames` is at 50 + t / 200 s. */
export function pausedXdf(format: string, labels: string[], frames: number[][]): Buffer {
  const eeg = xdfStream(1, {
    format,
    sfreq: 200,
    channels: labels.map((label) => ({ label, unit: "microvolts" })),
  });
  const markers = xdfStream(2, { name: "Keys", type: "Markers", sfreq: 0, format: "string" });
  return buildXdf(
    ...[eeg.header, markers.header, eeg.offset(50, -2), markers.offset(10, 38)],
    eeg.samples(frames.slice(0, 100), (t) => (t % 7 ? undefined : 50 + t / 200)),
    ...[markers.samples([["go"], ["stop"]], (i) => 10.1 + i / 4), boundary, eeg.offset(55, -2)],
    eeg.samples(frames.slice(100), (t) => 52.5 + t / 200),
    ...[eeg.footer(frames.length), markers.footer(2)],
  );
}
