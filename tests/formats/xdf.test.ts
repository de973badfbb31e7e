import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { describeChannels } from "../../lib/lsl/info";
import { corpusPath, describeCorpus } from "../support/corpus";
import { expectCoded } from "../support/files";
import { simulateLink } from "../support/stamped-link";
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

  it("takes the electrodes without EEG, and says so", async () => {
    const heart = xdfStream(1, { type: "ECG" });
    const raw = await openRaw(buildXdf(heart.header, ...others, heart.samples(ramp(20), from(0))));
    expect(raw.info.chTypes).toEqual(["ecg"]);
    expect(codes(raw)).toContain("STREAM_ASSUMED");
  });

  it("tells streams of one name apart by their indices", async () => {
    const twin = xdfStream(2, { channels });
    const raw = await open(twin.header, eeg.samples(ramp(10), from(0)), twin.samples(ramp(12), from(0)));
    expect(raw.warnings[0].message).toMatch(/Stream 1 \("Amp"\) was read, and not 0 \("Amp"\)/);
  });

  it("knows the EEG of a Unicorn, which describes nothing", async () => {
    const headset = xdfStream(1, { name: "UN-2021.05.36", type: "Data", nChan: 17 });
    const raw = await openRaw(buildXdf(headset.header, headset.samples([Array(17).fill(2)], from(0))));
    expect(raw.info.chTypes).toEqual([...Array(8).fill("eeg"), ...Array(9).fill("misc")]);
    expect([(await values(raw)).slice(7, 9), codes(raw)]).toEqual([[2e-6, 2], ["COLUMNS_ASSUMED"]]);
  });

  it.each([
    ["int16", 50],
    ["float32", 500],
  ])("scales %s by its factor to %i µV, and leaves triggers", async (format, microvolts) => {
    const described = ["EEG", "Trigger"].map((type) => ({
      label: type,
      type,
      unit: "microvolts",
      scaling_factor: "0.1",
    }));
    const amp = xdfStream(1, { format, channels: described });
    const raw = await openRaw(buildXdf(amp.header, amp.samples([[500, 7]], from(0))));
    expect(await values(raw)).toEqual([expect.closeTo(microvolts * 1e-6, 12), 7]);
    const { voltsPerUnit } = describeChannels(
      {},
      amp.header.subarray(amp.header.indexOf("<?xml")).toString(),
    );
    expect(500 * voltsPerUnit).toBeCloseTo(microvolts * 1e-6, 12);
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

  const linked = (spec, link, options) => {
    const amp = xdfStream(1, { channels, ...spec });
    const { stamps } = simulateLink(link);
    return openRaw(
      buildXdf(
        amp.header,
        amp.samples(ramp(stamps.length), (t) => 100 + stamps[t]),
      ),
      options,
    );
  };
  const timing = (field, value) => `<synchronization><${field}>${value}</${field}></synchronization>`;

  it("keeps the rate of a link that stalls again before it has caught up", async () => {
    const stalls = [
      [3, 4.4],
      [8, 3.8],
      [11.9, 4.5],
      [16.5, 3.4],
      [22, 4],
      [26.1, 3],
    ];
    const raw = await linked({ sfreq: 128 }, { sfreq: 128, seconds: 40, stalls, catchUp: 25 });
    expect([raw.info.sfreq, raw.nTimes, raw.annotations, raw.warnings]).toEqual([128, 5120, [], []]);
  });

  it.each([250, undefined])(
    "takes no jitter for frames that were dropped (packets dated at: %s)",
    async (datedAt) => {
      const spec = { sfreq: 250, desc: timing("can_drop_samples", true) };
      const link = { sfreq: 250, seconds: 4, packet: 10, datedAt, jitter: 0.002 };
      const whole = await linked(spec, link);
      expect([whole.info.sfreq, whole.nTimes, whole.annotations]).toEqual([250, 1000, []]);
      const { annotations } = await linked(spec, { ...link, losses: [[2, 0.04]] });
      expect(annotations).toEqual([
        { onset: 2, duration: expect.closeTo(0.04, 2), description: "BAD_ACQ_SKIP" },
      ]);
    },
  );

  it("takes each stream's stated delay off its stamps", async () => {
    const amp = xdfStream(1, { channels, desc: timing("offset_mean", 0.034) });
    const screen = xdfStream(2, { sfreq: 0, format: "string", desc: timing("offset_mean", -0.01) });
    const samples = [amp.samples(ramp(100), from(5.034)), screen.samples([["flash"]], () => 5.39)];
    expect(marks(await openRaw(buildXdf(amp.header, screen.header, ...samples)))).toEqual([["flash", 0.4]]);
  });

  it.each([
    ["single codes", [1, 2, 2], (i) => [0.5, 1.5, 3][i]],
    [
      "a line that holds them",
      ramp(400).map(([t]) => ({ 5: 1, 15: 2, 30: 2 })[Math.floor(t / 10)] ?? 0),
      from(0),
    ],
  ])("takes markers that state a rate: %s", async (_, sent, stamp) => {
    const port = xdfStream(2, { type: "Markers", format: "int32" });
    const frames = sent.map((code) => [code]);
    const raw = await open(port.header, eeg.samples(ramp(400), from(0)), port.samples(frames, stamp));
    expect(marks(raw)).toEqual([
      ["1", 0.5],
      ["2", 1.5],
      ["2", 3],
    ]);
  });

  it.each([
    ["float32", (t) => 0.5 + (t % 3)],
    ["int16", (t) => 1 + (t % 3)],
  ])("takes no markers from a stimulus line that is a signal (%s)", async (format, value) => {
    const diode = xdfStream(2, { type: "Stimulus", format });
    const frames = ramp(3000).map(([t]) => [value(t)]);
    expect(
      marks(await open(diode.header, eeg.samples(ramp(400), from(0)), diode.samples(frames, from(0)))),
    ).toEqual([]);
  });

  it("measures a rate that is not stated, across a loss", async () => {
    const link = { sfreq: 256, seconds: 20, jitter: 0.002, losses: [[10, 2]] };
    const raw = await linked({ sfreq: 0 }, link);
    expect([raw.info.sfreq, raw.nTimes, codes(raw)]).toEqual([256, 5120, ["SFREQ_ESTIMATED"]]);
  });

  it("passes over irregular EEG for a regular stream, unless the caller gives its rate", async () => {
    const [bands, heart] = [xdfStream(1, { sfreq: 0 }), xdfStream(2, { type: "ECG" })];
    const samples = [bands.samples(ramp(100), (t) => t + (t * t) / 30), heart.samples(ramp(50), from(0))];
    const bytes = buildXdf(bands.header, heart.header, ...samples);
    expect((await openRaw(bytes)).info.chTypes).toEqual(["ecg"]);
    expect((await openRaw(bytes, { stream: 0, sfreq: 2 })).info.sfreq).toBe(2);
  });

  it.each([
    [100, 101, 100, []],
    [0, 100, 100, []],
    [100, 100, 200, ["SFREQ_MISMATCH"]],
  ])(
    "takes the caller's rate over a stated %i Hz and a true %i Hz",
    async (stated, rate, sfreq, expected) => {
      const raw = await linked({ sfreq: stated }, { sfreq: rate, seconds: 10 }, { sfreq });
      expect([raw.info.sfreq, raw.nTimes, codes(raw)]).toEqual([sfreq, 10 * rate, expected]);
    },
  );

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
    ["one short", [eeg.footer(99)], []],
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
