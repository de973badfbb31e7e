import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { buildEdf, tal } from "../support/edf-writer";
import { block, buildFif, type FifTag, ints, numbers, text } from "../support/fif-writer";
import { expectCoded, tempFile, tempFolder } from "../support/files";
import { uniform } from "../support/signals";

const noise = (channels: number, times: number) =>
  Array.from({ length: channels }, (_, c) => Array.from({ length: times }, (_, t) => uniform(t, c)));

type Mark = [onset: number, duration: number, description: string, chNames?: string[]];

function fifWith(marks: Mark[], lists = JSON.stringify(marks.map((mark) => mark[3] ?? []))) {
  const after = block(3810, [
    numbers(
      3568,
      "float",
      marks.map(([onset]) => onset),
    ),
    numbers(
      3569,
      "float",
      marks.map(([onset, duration]) => onset + duration),
    ),
    text(206, marks.map((mark) => mark[2]).join(":")),
    text(3801, lists),
  ]);
  const channels = [{ name: "C3" }, { name: "C4" }, { name: "Cz" }, { name: "EMG", kind: 302 }];
  return buildFif({ sfreq: 100, channels, rows: noise(4, 1000), after });
}

const read = async (marks: Mark[]) => (await exg.openRaw(fifWith(marks))).read();
const owners = ({ annotations }: { annotations: exg.Annotation[] }) =>
  annotations.map(({ chNames }) => chNames);

describe("an annotation of some channels", () => {
  const marks: Mark[] = [
    [1, 0, "go"],
    [2, 5, "BAD_emg", ["EMG"]],
    [8, 1, "spike", ["C3", "EMG"]],
  ];

  it("is read from FIF, and keeps its channels in windows, chunks and steps", async () => {
    const raw = await exg.openRaw(fifWith(marks));
    expect(raw.annotations[0]).toStrictEqual({ onset: 1, duration: 0, description: "go" });
    expect((await raw.read({ start: 300, stop: 400 })).annotations).toEqual([
      { onset: 0, duration: 1, description: "BAD_emg", chNames: ["EMG"] },
    ]);
    const chunks = [];
    for await (const chunk of raw.chunks({ duration: 5, picks: "eeg" })) chunks.push(owners(chunk));
    expect(chunks).toEqual([[undefined], [["C3"]]]);
    expect(owners(await exg.resample(await raw.read(), 50))).toEqual([undefined, ["EMG"], ["C3", "EMG"]]);
  });

  it("goes with the last of its channels", async () => {
    const rec = await read(marks);
    const picked = await exg.openRaw(fifWith(marks), { picks: ["eeg"] });
    for (const result of [picked, await exg.pickChannels(rec, "eeg"), await exg.dropChannels(rec, "EMG")]) {
      expect(owners(result)).toEqual([undefined, ["C3"]]);
      expect(result.warnings).toEqual([]);
    }
  });

  it("follows a new name, and every pair that its electrode feeds", async () => {
    const rec = await read(marks);
    expect(owners(await exg.renameChannels(rec, { C3: "C4", C4: "C3" }))[2]).toEqual(["C4", "EMG"]);
    const pairs = [
      ["C3", "Cz"],
      ["C4", "Cz"],
      ["C4", "C3"],
    ].map(([anode, cathode]) => ({ name: `${anode}-${cathode}`, anode, cathode }));
    expect(owners(await exg.bipolar(rec, pairs))).toEqual([undefined, ["C3-Cz", "C4-C3"]]);
  });

  it("is matched like any name, and reported where no channel has it", async () => {
    const annotations = [["c3"], [], ["O1"]].map((chNames) => ({
      onset: 0,
      duration: 1,
      description: "x",
      chNames,
    }));
    const result = await exg.pickChannels({ ...(await read(marks)), annotations }, "all");
    expect(owners(result)).toEqual([["C3"], undefined]);
    expect(result.warnings.map(({ code }) => code)).toEqual(["ANNOTATION_CHANNELS_UNKNOWN"]);
  });

  it.each(["[[", "[]", "[[1]]"])("is refused where its list is stored as %s", (lists) =>
    expectCoded(exg.openRaw(fifWith([[1, 0, "go"]], lists)), "EXG_FORMAT", /list of channels/),
  );

  const events = [100, 300, 500, 800].map((sample) => ({ sample, id: 1 }));
  it.each<[string, (rec: exg.Recording) => Promise<unknown>]>([
    ["epochs", async (rec) => (await exg.epochEvents(rec, events, { picks: "eeg" })).events],
    ["a covariance", (rec) => exg.computeCovariance(rec)],
    ["a covariance of every sample", (rec) => exg.computeCovariance(rec, { tstep: null })],
    ["a spectrum", (rec) => exg.psd(rec, { nFft: 64 })],
    ["projections", (rec) => exg.computeProj(rec)],
    ["ICA", async (rec) => (await exg.fitIca(rec, { maxIter: 5 })).unmixing],
  ])("rejects samples from %s only if one of its channels is used", async (_, run) => {
    const withBad = async (chNames?: string[]) => run(await read([[2, 5, "BAD", chNames]]));
    const [clean, rejected] = [await run(await read([[1, 0, "go"]])), await withBad()];
    expect(rejected).not.toEqual(clean);
    expect(await withBad(["EMG"])).toEqual(clean);
    expect(await withBad(["EMG", "C4"])).toEqual(rejected);
  });
});

// The expected ids are those of mne.events_from_annotations.
describe("event ids", () => {
  async function idsOf(input: string | Buffer) {
    const raw = await exg.openRaw(input);
    const { eventId } = exg.eventsFromAnnotations(raw);
    const later = structuredClone(await exg.resample(await raw.read(), 50));
    expect(exg.eventsFromAnnotations(later).eventId).toEqual(eventId);
    return eventId;
  }
  const edfWith = (...tals: string[]) =>
    buildEdf({
      signals: [{ label: "C3", samples: new Array(300).fill(0) }],
      records: 1,
      duration: 3,
      annotations: [[tal(0) + tals.join("")]],
    });
  const [two, three] = ["Stimulus/S  2", "Stimulus/S  3"];

  it("don't count annotations outside the recording", async () => {
    const file = edfWith(tal(-2, ["early"]), tal(0.5, ["left"]), tal(1.5, ["right"], 9), tal(7, ["after"]));
    expect(await idsOf(file)).toEqual({ left: 1, right: 2 });
    const { events, warnings } = exg.eventsFromAnnotations(await exg.openRaw(file), { chunkDuration: 0.5 });
    expect(events.map(({ sample }) => sample)).toEqual([150, 200, 250]);
    expect(warnings.map(({ code }) => code)).toContain("ANNOTATIONS_OUTSIDE");
  });

  it("are BrainVision's codes in FIF only where every annotation is a marker, and never in EDF", async () => {
    const markers: Mark[] = [
      [1, 0, two],
      [2, 0, three],
    ];
    expect(await idsOf(fifWith(markers))).toEqual({ [two]: 2, [three]: 3 });
    expect(await idsOf(fifWith([...markers, [6, 1, "BAD_blink"]]))).toEqual({ [two]: 1, [three]: 2 });
    expect(await idsOf(edfWith(tal(1, [two]), tal(2, [three])))).toEqual({ [two]: 1, [three]: 2 });
  });

  it("begin at 10001 for the comments of a BrainVision file", async () => {
    const folder = tempFolder();
    tempFile("a.eeg", Buffer.alloc(600), folder);
    const markers = "Mk1=Comment,left,101,1,0\nMk2=Comment,right,201,1,0\n";
    tempFile(
      "a.vmrk",
      `Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n${markers}`,
      folder,
    );
    const header =
      "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n" +
      "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=10000\n" +
      "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=C3,,1,uV\n";
    expect(await idsOf(tempFile("a.vhdr", header, folder))).toEqual({
      "Comment/left": 10001,
      "Comment/right": 10002,
    });
  });
});

describe("a file's projectors", () => {
  function projector(desc: string, names: string[], active = 0): FifTag[] {
    const values = numbers(
      3415,
      "float",
      names.map(() => 1),
    );
    const data = Buffer.concat([values.data, ints(0, names.length, 1, 2).data]);
    return block(314, [
      text(206, desc),
      text(3417, names.join(":")),
      { kind: 3415, type: 0x40000004, data },
      ints(3560, active),
    ]);
  }
  const channels = ["A", "B", "C", "Left Temporal-0"].map((name) => ({ name }));
  const fileOf = (info: FifTag[]) => buildFif({ sfreq: 100, channels, rows: noise(4, 200), info });
  const codes = ({ warnings }: { warnings: exg.Warning[] }) => warnings.map(({ code }) => code);

  it("are none in a file without any", async () => {
    expect(await exg.readProj(fileOf([]))).toEqual([]);
  });

  it("reach channels whose names have over 15 characters", async () => {
    const whole = ["A", "B", "C", "Left Temporal Lobe 1"].flatMap((name) => block(113, [text(258, name)]));
    const file = fileOf([...whole, ...block(313, projector("mean", ["A", "Left Temporal-0"]))]);
    const rec = await (await exg.openRaw(file)).read();
    const { data } = await exg.applyProj(rec, await exg.readProj(file));
    expect(data[600]).toBeCloseTo((rec.data[600] - rec.data[0]) / 2, 12);
  });

  it("are reported until each idle one has been applied", async () => {
    const file = fileOf(
      block(313, [
        ...projector('"one"', ["A", "B"]),
        ...projector("two", ["B", "C"]),
        ...projector("old", ["A"], 1),
      ]),
    );
    const raw = await exg.openRaw(file);
    const [rec, [one, two]] = [await raw.read(), await exg.readProj(file)];
    expect(codes(await exg.applyProj(rec, await exg.computeProj(rec)))).toEqual(["PROJECTIONS_NOT_APPLIED"]);
    const half = await exg.applyProj(rec, [one]);
    expect(half.warnings[0].message).toMatch(/: \["two"\].*readProj/);
    expect(codes(await exg.applyProj(half, [two]))).toEqual([]);
    expect(codes(await exg.applyProj(await exg.epoch(rec), [one, two]))).toEqual([]);
    expect(codes(await exg.applyProj(await raw.read({ picks: [3] }), [one, two]))).toEqual([]);
    expect(codes(raw)).toEqual(["PROJECTIONS_NOT_APPLIED"]);
  });

  it("are computed from pieces of a whole number of samples", async () => {
    const rec = { data: Float64Array.from(noise(4, 1000).flat()), shape: [4, 1000], sfreq: 100.6 };
    expect(await exg.computeProj(rec)).toEqual(await exg.computeProj({ ...rec, sfreq: 101 }));
  });
});
