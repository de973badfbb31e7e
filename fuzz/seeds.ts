// The sound files that cases start from: built here, or written by the scripts in vectors/.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { buildEdf, tal } from "../tests/support/edf-writer";
import { block, buildFif, ints, numbers, text } from "../tests/support/fif-writer";
import { pausedXdf } from "../tests/support/xdf-writer";
import { blackrockSeeds, gdfSeeds } from "./binary-seeds";
import { clinicalSeeds } from "./clinical-seeds";
import { egiSeeds } from "./egi-seeds";

export type Reader = "raw" | "forward" | "covariance" | "projections" | "events" | "batch" | "luna" | "steps";

export interface Seed {
  name: string;
  reader: Reader;
  /** The main file comes first. */
  files: Record<string, Buffer>;
  /** Starting a worker makes some cases slow, so they are drawn this many times less often. */
  rarity?: number;
}

const NAMES = ["Fp1", "F7", "T3"];
const TIMES = 240;
const SFREQ = 200;

export const ROWS = NAMES.map((_, c) =>
  Array.from({ length: TIMES }, (_, t) => ((c * 71 + t * t * 13) % 401) - 200),
);
const FRAMES = ROWS[0].map((_, t) => ROWS.map((row) => row[t]));

function bytesOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

function single(name: string, content: Buffer | string, reader: Reader = "raw"): Seed {
  return { name, reader, files: { [name]: Buffer.from(content) } };
}

function stored(reader: Reader, folder: string, ...names: string[]): Seed {
  const entries = names.map((name) => {
    const bytes = readFileSync(join(__dirname, "../vectors/data", folder, name));
    return name.endsWith(".gz") ? [name.slice(0, -3), gunzipSync(bytes)] : [name, bytes];
  });
  return { name: entries[0][0] as string, reader, files: Object.fromEntries(entries) };
}

function fifSeeds(): Seed[] {
  const spec = { sfreq: SFREQ, channels: NAMES.map((name) => ({ name })), rows: ROWS, bufferSamples: 60 };
  const notes = block(3810, [
    numbers(3568, "float", [0, 1]),
    numbers(3569, "float", [1, 1]),
    text(206, "a:edge"),
  ]);
  return [
    single(
      "plain.fif",
      buildFif({ ...spec, sampleType: "short", bads: ["F7"], info: notes, directory: true }),
    ),
    single(
      "skips.fif",
      buildFif({
        ...spec,
        sampleType: "short",
        firstSamp: 7,
        skips: { 0: 1, 1: 2, 3: 9 },
        after: [ints(303, 5)],
      }),
    ),
    stored("raw", "fif", "skip_raw.fif"),
    stored("raw", "fif", "int_raw.fif"),
    stored("raw", "fif", "split_raw.fif", "split_raw-1.fif"),
    ...["mri-fwd.fif", "surface-fwd.fif", "discrete-fwd.fif.gz"].map((name) =>
      stored("forward", "forward", name),
    ),
    ...["diagonal", "packed", "projected"].map((kind) => stored("covariance", "forward", `${kind}-cov.fif`)),
    { ...stored("projections", "forward", "projected-cov.fif"), name: "projections" },
    ...["made-eve.fif", "made.eve"].map((name) => stored("events", "events", name)),
  ];
}

function edfSeeds(): Seed[] {
  const signals = NAMES.map((label, c) => ({ label, samples: ROWS[c], prefilter: "HP:0.1Hz LP:75Hz" }));
  const slow = [
    { label: "Cz", samples: ROWS[0].slice(0, 12) },
    { label: "Status", samples: ROWS[1].slice(0, 8) },
  ];
  const lists = (onsets: number[]): string[][] => [
    onsets.map((at) => tal(at) + tal(at + 0.1, ["note"], 0.5)),
  ];
  const spec = { signals, records: 4, duration: 0.3 };
  const paused = { reserved: "EDF+D", annotations: lists([1e-4, 0.3001, 20.0001, 1000.0001]) };
  return [
    single("plain.edf", buildEdf(spec)),
    single("continuous.edf", buildEdf({ ...spec, annotations: lists([0, 0.3, 0.6, 0.9]) })),
    single("paused.edf", buildEdf({ ...spec, ...paused })),
    single("mixed.edf", buildEdf({ ...spec, ...paused, signals: [...signals, ...slow] })),
    single("mixed.bdf", buildEdf({ ...spec, bdf: true, signals: [...signals, ...slow] })),
  ];
}

function brainvisionSeed(name: string, order: string, format: string, data: Buffer): Seed {
  const header = `Brain Vision Data Exchange Header File Version 1.0
[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\nDataOrientation=${order}\nNumberOfChannels=3
DataPoints=${TIMES}\nSamplingInterval=5000\n${format}
[Channel Infos]\n${NAMES.map((label, c) => `Ch${c + 1}=${label},,0.5,µV`).join("\n")}
[Coordinates]\nCh1=1,-90,-72\nCh2=1,-90,-36\nCh3=0,0,0
[Comment]\n#  Name  Phys. Chn.  Resolution / Unit  Low Cutoff [s]  High Cutoff [Hz]\n1  Fp1  1  0.5 µV  10  250\n`;
  const markers = `Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]
Mk1=New Segment,,1,1,0,20210302040506000000\nMk2=Stimulus,S  1,100,5,0\n`;
  return {
    name,
    reader: "raw",
    files: { "a.vhdr": Buffer.from(header), "a.vmrk": Buffer.from(markers), "a.eeg": data },
  };
}

function brainvisionSeeds(): Seed[] {
  const binary = (type: string): string =>
    `DataFormat=BINARY\n[Binary Infos]\nBinaryFormat=${type}\nDataOffset=0`;
  const ascii = "DataFormat=ASCII\n[ASCII Infos]\nDecimalSymbol=.\nSkipLines=0\nSkipColumns=0";
  return [
    brainvisionSeed(
      "multiplexed.vhdr",
      "MULTIPLEXED",
      binary("INT_16"),
      bytesOf(Int16Array.from(FRAMES.flat())),
    ),
    brainvisionSeed(
      "vectorized.vhdr",
      "VECTORIZED",
      binary("IEEE_FLOAT_32"),
      bytesOf(Float32Array.from(ROWS.flat())),
    ),
    brainvisionSeed(
      "ascii.vhdr",
      "MULTIPLEXED",
      ascii,
      Buffer.from(FRAMES.map((f) => f.join(" ")).join("\n")),
    ),
  ];
}

/** A set of plain variables, whose samples are in a file beside it. */
function fdtSeed(): Seed {
  const words = (...values: number[]): Buffer => bytesOf(Uint32Array.from(values));
  const element = (type: number, body: Buffer): Buffer =>
    Buffer.concat([words(type, body.length), body], 8 + 8 * Math.ceil(body.length / 8));
  const variables = Object.entries({ nbchan: 3, pnts: TIMES, trials: 1, srate: SFREQ, data: "a.fdt" }).map(
    ([name, value]) => {
      const [kind, length, body] =
        typeof value === "string"
          ? [4, value.length, element(16, Buffer.from(value))]
          : [6, 1, element(9, bytesOf(Float64Array.of(value)))];
      return element(
        14,
        Buffer.concat([
          element(6, words(kind, 0)),
          element(5, words(1, length)),
          element(1, Buffer.from(name)),
          body,
        ]),
      );
    },
  );
  const set = Buffer.concat([Buffer.from(`${"MATLAB 5.0 MAT-file".padEnd(124)}\0\x01IM`), ...variables]);
  return {
    name: "beside.set",
    reader: "raw",
    files: { "a.set": set, "a.fdt": bytesOf(Float32Array.from(FRAMES.flat())) },
  };
}

function wfdbSeed(name: string, formats: string[]): Seed {
  const signals = formats.map((format, c) => `a.dat ${format} 200(0)/mV 12 0 0 0 0 EEG ${NAMES[c]}`);
  const header = `a 3 ${SFREQ} 100 04:05:06 02/03/2021\n${signals.join("\n")}\n# note\n`;
  // A beat, a note of four bytes, a skip, another beat and the end.
  const words = Uint16Array.of(1034, (63 << 10) | 4, 0x4128, 0x4246, 59 << 10, 0, 50, 5140, 0);
  const data = bytesOf(Int16Array.from(FRAMES.flat()));
  return {
    name,
    reader: "raw",
    files: { "a.hea": Buffer.from(header), "a.dat": data, "a.atr": bytesOf(words) },
  };
}

function textSeeds(): Seed[] {
  const table = (head: string, row: (frame: number[], t: number) => string): string =>
    head + FRAMES.slice(0, 120).map(row).join("\n");
  const clock = (t: number): string => `2021-03-02 04:05:06.${String(5 * t).padStart(3, "0")}`;
  const openBci = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 200 Hz\n";
  const labChart = "Interval=\t0.005 s\nChannelTitle=\tFp1\tF7\tECG\nRange=\t2.0 mV\t2.0 mV\t10.0 V\n";
  const delsys = `Label: A: EMG 1 Sampling frequency: 2e+002 Unit: V Domain Unit: s
Label: A: Acc 1.X Sampling frequency: 8e+001 Unit: g Domain Unit: s\nX[s],A: EMG 1,X[s],A: Acc 1.X\n`;
  const openSignals = `# OpenSignals Text File Format
# {"a": {"device": "bitalino", "sensor": ["ECG"], "column": ["nSeq", "I1", "A1"], "resolution": [10], "sampling rate": 200}}
# EndOfHeader\n`;
  return [
    single(
      "timed.csv",
      table("time,Fp1 (uV),F7 [mV],T3_uV,marker\n", (f, t) => `${t / SFREQ},${f},${t % 9 ? "" : '"go"'}`),
    ),
    single(
      "stated.tsv",
      table("# Sampling rate: 200 Hz\n# Labels:= Fp1 F7 T3\n", (f) => f.join("\t")),
    ),
    single(
      "clock.csv",
      table("Timestamp;Fp1;F7;T3\ns;uV;uV;uV\n", (f, t) => `${clock(t)};${f.join(",5;")}`),
    ),
    single(
      "openbci.txt",
      table(openBci, (f, t) => `${t}, ${f.join(", ")}, 0.0, 0.0, 0.0, ${1_614_657_906_000 + 5 * t}`),
    ),
    single(
      "labchart.txt",
      table(
        labChart,
        (f, t) => `${t === 60 ? labChart : ""}${(t % 60) / SFREQ}\t${f.join("\t")}${t % 50 ? "" : "\t#* go"}`,
      ),
    ),
    single(
      "delsys.csv",
      table(delsys, (f, t) => `${t / SFREQ},${f[0]},${t < 48 ? `${t / 80},${f[1]}` : ","}`),
    ),
    single(
      "opensignals.txt",
      table(openSignals, (f, t) => `${t % 16}\t0\t${f[0] + 512}\t`),
    ),
    single(
      "wide.txt",
      Buffer.from(`\ufeff${table("fs=200\r\nFp1 F7 T3\r\n", (f) => f.join("  "))}`, "utf16le"),
    ),
  ];
}

function safetensors(
  tensors: Record<string, [string, number[], ArrayBufferView]>,
  metadata?: object,
): Buffer {
  let end = 0;
  const entries = Object.entries(tensors).map(([name, [dtype, shape, { byteLength }]]) => {
    end += byteLength;
    return [name, { dtype, shape, data_offsets: [end - byteLength, end] }];
  });
  const json = Buffer.from(JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(entries) }));
  const data = Object.values(tensors).map(([, , view]) => bytesOf(view));
  return Buffer.concat([bytesOf(Uint32Array.of(json.length, 0)), json, ...data]);
}

function safetensorsSeeds(): Seed[] {
  type Tensor = [string, number[], ArrayBufferView];
  const signal: Tensor = ["F32", [3, 40], Float32Array.from(ROWS[0].slice(0, 120))];
  const positions: Tensor = ["F32", [3, 3], new Float32Array(9)];
  const names: Tensor = ["U8", [9], Buffer.from(NAMES.join("\n"))];
  const one: Tensor = ["I32", [1], Int32Array.of(1)];
  const described = {
    exg_format_version: 1,
    sfreq: SFREQ,
    tmin: 0,
    epoch_shape: [3, 40],
    onsets: [0],
    ch_names: NAMES,
    ch_types: ["eeg", "eeg", "eeg"],
    ch_pos: Array(9).fill(0),
    warnings: [],
  };
  const metadata = Object.fromEntries(
    Object.entries(described).map(([key, value]) => [key, JSON.stringify(value)]),
  );
  const sfreq: Tensor = ["F32", [1], Float32Array.of(SFREQ)];
  const half: Tensor = ["F16", [3, 3], new Uint16Array(9)];
  return [
    single("raw.safetensors", safetensors({ sfreq, data: signal, chan_pos: half, ch_names: names })),
    single(
      "batch.safetensors",
      safetensors({ n_samples: one, eeg_0: signal, chan_pos_0: positions }, metadata),
      "batch",
    ),
    single(
      "luna.safetensors",
      safetensors({ n_epochs: one, signal_0: signal, positions_0: positions, ch_names_0: names }),
      "luna",
    ),
  ];
}

function stepSeeds(): Seed[] {
  const lists = [
    [
      { step: "filter", lFreq: 1, hFreq: 40 },
      { step: "resample", sfreq: 128 },
      { step: "epoch", duration: 0.5, overlap: 0.25 },
    ],
    [
      { step: "notchFilter", freqs: [50] },
      { step: "decimate", factor: 2 },
      { step: "pickChannels", picks: ["Fp1", 1] },
      { step: "zscore" },
    ],
    [{ step: "preprocess", targetSfreq: 128, epochDur: 0.5, lFreq: 1, dataNorm: 10 }],
  ];
  return lists.map((steps, i) => single(`steps-${i}.json`, JSON.stringify(steps), "steps"));
}

export function makeSeeds(): Seed[] {
  return [
    ...fifSeeds(),
    ...edfSeeds(),
    ...gdfSeeds(ROWS),
    ...blackrockSeeds(ROWS),
    ...brainvisionSeeds(),
    ...["cells", "inside-compressed", "top-compressed"].map((name) => stored("raw", "eeglab", `${name}.set`)),
    stored("raw", "eeglab", "top.set"),
    fdtSeed(),
    { ...stored("raw", "eeglab", "hdf5.set"), rarity: 12 },
    wfdbSeed("plain.hea", ["16", "16", "16"]),
    wfdbSeed("packed.hea", ["212x2", "212:1", "212x1:0+0"]),
    ...egiSeeds(ROWS),
    ...["int16", "int64"].map((format) => single(`${format}.xdf`, pausedXdf(format, NAMES, FRAMES))),
    ...["8", "310", "311"].map((format) => wfdbSeed(`f${format}.hea`, [format, `${format}x2`, format])),
    ...clinicalSeeds(ROWS),
    ...textSeeds(),
    ...safetensorsSeeds(),
    ...stepSeeds(),
  ];
}
