import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { corpusPath, describeCorpus } from "../support/corpus";
import { expectCoded } from "../support/files";
import { boundary, buildXdf, pausedXdf, xdfStream } from "../support/xdf-writer";
import { describeReader } from "./reader-suite";

const NAMES = ["Fp1", "Cz", "O2"];
const FRAMES = Array.from({ length: 240 }, (_, t) =>
  NAMES.map((_, c) => ((c * 71 + t * t * 13) % 256) - 128),
);
const ramp = (length, from = 0) => Array.from({ length }, (_, t) => [from + t]);
const codes = (raw) => raw.warnings.map(({ code }) => code);
const marks = (raw) => raw.annotations.map((a) => [a.description, Number(a.onset.toFixed(4))]);
const values = async (raw) => Array.from((await raw.read()).data);
const channels = [{ label: "Cz", unit: "V" }];
const eeg = xdfStream(1, { channels });
const keys = xdfStream(2, { name: "Keys", type: "Markers", sfreq: 0, format: "string" });
const from = (start) => (t) => start + t / 100;
const open = (...chunks) => openRaw(buildXdf(eeg.header, ...chunks));

for (const format of ["int8", "int16", "int32", "int64", "float32", "double64"]) {
  const rows = NAMES.map((_, c) => FRAMES.map((frame) => frame[c] * 1e-6));
  for (const row of rows) row.splice(100, 0, ...Array(400).fill(0));
  const bytes = pausedXdf(format, NAMES, FRAMES);
  describeReader(`XDF of ${format} with a pause`, { name: "a.xdf", bytes, sfreq: 200, chNames: NAMES, rows });
}

describe("XDF streams", () => {
  const motion = xdfStream(3, { name: "Motion", type: "Mocap", nChan: 2 });
  const empty = xdfStream(4, { name: "Idle" });
  const others = [keys.header, motion.header, empty.header, motion.samples(Array(50).fill([1, 2]), from(0))];
  const bytes = buildXdf(eeg.header, ...others, eeg.samples(ramp(10), from(0)));

  it("takes the EEG that has samples, and lists all", async () => {
    const { info } = await openRaw(bytes);
    expect(info.streams.map(({ name, nTimes, selected }) => [name, nTimes, selected])).toEqual([
      ["Amp", 10, true],
      ["Keys", 0, false],
      ["Motion", 50, false],
      ["Idle", 0, false],
    ]);
    expect(info.measDate.toISOString()).toBe("2021-03-02T03:05:06.000Z");
  });

  it.each(["Motion", "mocap", 2])("takes the stream %s", async (stream) => {
    expect((await openRaw(bytes, { stream })).info.chTypes).toEqual(["misc", "misc"]);
  });

  it("takes the largest without EEG, and says so", async () => {
    const heart = xdfStream(1, { type: "ECG" });
    const raw = await openRaw(buildXdf(heart.header, ...others, heart.samples(ramp(200), from(0))));
    expect(raw.info.chTypes).toEqual(["ecg"]);
    expect(codes(raw)).toContain("STREAM_ASSUMED");
  });

  it("says why a stream is no recording", async () => {
    for (const [stream, reason] of [
      ["Keys", /holds text, so/],
      [3, /is empty, so/],
      [9, /not in the file.*Motion/],
      [-1, /index/],
    ])
      await expectCoded(openRaw(bytes, { stream }), "EXG_INVALID_ARGUMENT", reason);
    const gaze = xdfStream(1, { sfreq: 0 });
    const irregular = buildXdf(gaze.header, gaze.samples(ramp(5), from(0)));
    await expectCoded(openRaw(irregular), "EXG_UNSUPPORTED", /no regular rate/);
  });

  it("types channels by their own type, then by label", async () => {
    const types = [
      ["Cz", "EEG"],
      ["ECG", "EEG"],
      ["Left", "EOG"],
      ["T", "Trigger"],
      ["X", "Position"],
    ];
    const amp = xdfStream(1, { channels: types.map(([label, type]) => ({ label, type, unit: "-6" })) });
    const raw = await openRaw(buildXdf(amp.header, amp.samples([[1, 1, 1, 1, 1]], from(0))));
    expect(raw.info.chTypes).toEqual(["eeg", "ecg", "eog", "stim", "misc"]);
    expect((await values(raw)).slice(0, 4)).toEqual([1e-6, 1e-6, 1e-6, 1]);
  });

  it("reads a gzipped file, and a chunk longer than one read", async () => {
    const frames = ramp(30_000);
    const raw = await openRaw(gzipSync(buildXdf(eeg.header, eeg.samples(frames, from(0)))));
    expect(await values(raw)).toEqual(frames.flat());
  });
});

describe("XDF time", () => {
  it("puts markers on the samples' clock, and marks a pause", async () => {
    const raw = await openRaw(pausedXdf("int16", NAMES, FRAMES));
    expect(marks(raw)).toEqual([
      ["go", 0.1],
      ["stop", 0.35],
      ["BAD_ACQ_SKIP", 0.5],
    ]);
    expect(raw.warnings).toEqual([]);
  });

  it.each([
    [92.93, 92.93, ["SFREQ_MISMATCH"]],
    [100.05, 100, []],
  ])("keeps a marker on its sample at a true rate of %s Hz", async (rate, sfreq, expected) => {
    const samples = eeg.samples(ramp(5000), (t) => t / rate);
    const offsets = [eeg.offset(0, 0), keys.offset(0, 0)];
    const raw = await open(
      keys.header,
      ...offsets,
      samples,
      keys.samples([["x"]], () => 4900 / rate),
    );
    expect(raw.info.sfreq).toBeCloseTo(sfreq, 8);
    expect(raw.annotations[0].onset * sfreq).toBeCloseTo(4900, 5);
    expect(codes(raw)).toEqual(expected);
  });

  it("takes codes for markers, and warns of missing offsets and of markers outside", async () => {
    const port = xdfStream(2, { type: "Markers", sfreq: 0, format: "int32" });
    const raw = await open(
      port.header,
      eeg.samples(ramp(100), from(5)),
      port.samples([[3], [7]], (i) => 4.5 + i),
    );
    expect(marks(raw)).toEqual([["7", 0.5]]);
    expect(codes(raw)).toEqual(["CLOCK_ASSUMED", "ANNOTATIONS_OUTSIDE"]);
  });

  it.each([5000, 90, 0])("keeps true time when the clock restarts at %s s", async (restart) => {
    const part = (own, real) => [
      ...[0, 5, 10, 15, 20, 25, 30].map((t) => eeg.offset(own + t, real - own)),
      eeg.samples(ramp(3000), from(own)),
    ];
    const raw = await open(...part(100, 1000), ...part(restart, 1040));
    expect(raw.nTimes).toBe(7000);
    expect(raw.annotations).toEqual([{ onset: 30, duration: 10, description: "BAD_ACQ_SKIP" }]);
    expect(codes(raw)).toEqual(["CLOCK_RESET"]);
  });

  it("follows a drifting clock past a wild offset", async () => {
    const offsets = ramp(20).map(([i]) => keys.offset(5 * i, 1 + 5e-4 * i + (i === 9 ? 0.5 : 0)));
    const raw = await open(
      keys.header,
      ...offsets,
      eeg.samples(ramp(9500), from(0)),
      keys.samples([["x"]], () => 90),
    );
    expect(marks(raw)).toEqual([["x", 91.009]]);
  });

  it("cuts where stamps go back and no offset explains it", async () => {
    const parts = [eeg.samples(ramp(500), from(10)), eeg.samples(ramp(500), from(10))];
    const raw = await open(
      keys.header,
      ...parts,
      keys.samples([["a"], ["b"]], (i) => [14, 11][i]),
    );
    expect(marks(raw)).toEqual([
      ["a", 4],
      ["edge", 5],
      ["b", 6],
    ]);
  });

  it.each([
    ["a stray stamp", (t) => (t === 70 ? 1e9 : t / 100)],
    ["a stamp that is NaN", (t) => (t === 70 ? Number.NaN : t / 100)],
    ["samples that were held up", (t) => (t >= 3000 && t < 3100 ? 31 : t / 100)],
    ["samples that come in bursts", (t) => Math.floor(t / 100)],
  ])("sees no pause in %s", async (_, stamp) => {
    const raw = await open(eeg.samples(ramp(6000), stamp));
    expect([raw.nTimes, raw.info.sfreq, raw.annotations]).toEqual([6000, 100, []]);
  });

  it("leaves gaps for the frames that a source says it drops", async () => {
    const desc = "<synchronization><can_drop_samples>true</can_drop_samples></synchronization>";
    const camera = xdfStream(1, { channels, desc });
    const bytes = buildXdf(
      camera.header,
      camera.samples(ramp(6, 1), (t) => (t < 3 ? t : t + 2) / 100),
    );
    expect(await values(await openRaw(bytes))).toEqual([1, 2, 3, 0, 0, 4, 5, 6]);
  });
});

describe("damaged XDF", () => {
  const first = eeg.samples(ramp(100), from(0));

  it.each([
    ["absent", [], []],
    ["cut", [eeg.footer(100).subarray(0, 30)], ["CHUNKS_DAMAGED"]],
    ["wrong", [eeg.footer(40)], ["SAMPLE_COUNT"]],
  ])("reads every sample if the footer is %s", async (_, footer, expected) => {
    const raw = await open(first, ...footer);
    expect([await values(raw), codes(raw)]).toEqual([ramp(100).flat(), expected]);
  });

  it("reads the whole samples of a chunk that is cut", async () => {
    const raw = await open(first.subarray(0, -15));
    expect(await values(raw)).toEqual(ramp(98).flat());
    expect(codes(raw)).toContain("CHUNKS_DAMAGED");
  });

  it("goes on at the next boundary, in true time", async () => {
    const raw = await open(first, Buffer.alloc(99, 7), boundary, eeg.samples(ramp(100), from(3)));
    expect([raw.nTimes, codes(raw)]).toEqual([400, ["CHUNKS_DAMAGED"]]);
  });

  it("leaves out the sample and offset of a source that closed", async () => {
    const offsets = [0, 5, 10, 15].map((t) => eeg.offset(t, 0));
    const raw = await open(
      ...offsets,
      first,
      eeg.samples([[9]], () => 7e5),
      eeg.offset(7e5, -7e5),
      eeg.footer(100),
    );
    expect([raw.nTimes, codes(raw)]).toEqual([100, ["SAMPLE_COUNT"]]);
  });
});

describeCorpus("XDF against pyxdf 1.17", () => {
  it("gives clock_resets.xdf its rate, pause and markers", async () => {
    const raw = await openRaw(corpusPath("xdf/clock_resets.xdf"));
    expect(raw.info.sfreq).toBeCloseTo(92.93436959, 5);
    const gaps = raw.annotations.filter(({ description }) => description === "BAD_ACQ_SKIP");
    expect(gaps).toHaveLength(1);
    expect(gaps[0].onset * raw.info.sfreq).toBeCloseTo(12_876, 6);
    expect(gaps[0].onset + gaps[0].duration).toBeCloseTo(1221.994857 - 810.029792, 1);
    expect(raw.annotations).toHaveLength(176);
    expect(raw.annotations[0].onset * raw.info.sfreq).toBeCloseTo((812.927904 - 810.029792) * 93.238789, 2);
  });
});
