import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { buildNev, buildNsx } from "../support/blackrock-writer";
import { corpusPath, describeCorpus } from "../support/corpus";
import { expectCoded } from "../support/files";
import { describeReader } from "./reader-suite";

const rows = [0, 1, 2].map((c) => Array.from({ length: 300 }, (_, t) => ((c * 71 + t * t * 13) % 401) - 200));
const channels = [{ id: 1 }, { id: 32 }, { id: 34 }];
const chNames = ["chan1", "chan32", "chan34"];
const part = (from, to) => rows.map((row) => row.slice(from, to));
const volts = (stored) => stored.map((row) => row.map((value) => value * 0.25e-6));
const withGap = rows.map((row) => [...row.slice(0, 100), ...Array(50).fill(0), ...row.slice(100)]);
const codes = (raw) => raw.warnings.map(({ code }) => code);
const events = (raw) =>
  raw.annotations.map(({ onset, description }) => [Number(onset.toFixed(6)), description]);
const twoPackets = (first, second) => [
  { stamp: first, rows: part(0, 100) },
  { stamp: second, rows: part(100) },
];

const EPOCH = 1_700_000_000_123_456_789n;
/** At 1 kHz, with jitter. `late` gives the nanoseconds that a sample is late by. */
const ptp = (late) =>
  buildNsx({
    version: 3,
    resolution: 1e9,
    channels,
    packets: rows[0].map((_, t) => ({
      stamp: EPOCH + BigInt(t * 1e6 + (t % 5) * 40 + late(t)),
      rows: part(t, t + 1),
    })),
  });
const paused = buildNsx({ version: 2.3, channels, packets: twoPackets(9000, 13_500) });
const bare = buildNsx({ version: 2.1, channels, packets: [{ stamp: 0, rows }] });
const common = { name: "a.ns2", sfreq: 1000, chNames, tolerance: 1e-15 };
const electrodes = channels.map(({ id }) => ({ id, connector: 3, pin: 5, nanovolts: 250 }));

describeReader("NSx 2.3 with a pause", { ...common, bytes: paused, rows: volts(withGap) });
describeReader("NSx 3.0 with PTP stamps", {
  ...common,
  bytes: ptp((t) => (t < 100 ? 0 : 5e7)),
  rows: volts(withGap),
});
describeReader("NSx 2.1 without a NEV file", { ...common, bytes: bare, rows });

describe("Blackrock files", () => {
  it("give the bank and electrode that are stated, or else those of the id", async () => {
    const wired = [{ id: 7, connector: 4, pin: 9 }, { id: 32 }, { id: 34, label: "ainp1" }];
    const { info } = await openRaw(buildNsx({ version: 3, channels: wired, packets: [{ stamp: 0, rows }] }));
    expect(info.channels.map(({ bank, elec }) => bank + elec)).toEqual(["D9", "A32", "B2"]);
    expect(info).toMatchObject({
      format: "blackrock",
      chTypes: ["seeg", "seeg", "misc"],
      highpass: 0.3,
      lowpass: 250,
    });
    expect(info.measDate).toEqual(new Date("2021-03-02T04:05:06.007Z"));
  });

  it("take the scale and wiring of version 2.1 from the NEV file, and warn without one", async () => {
    const raw = await openRaw(bare, {
      files: { "a.nev": buildNev({ version: 2, electrodes, packets: [] }) },
    });
    expect(raw.info.channels[0]).toMatchObject({ gain: 0.25e-6, bank: "C", elec: 5 });
    expect(codes(await openRaw(bare))).toEqual(["UNKNOWN_UNIT"]);
  });

  it("keep digital events at their true time across a pause", async () => {
    const packets = [
      { stamp: 8000, value: 1 },
      { stamp: 9300, value: 2 },
      { stamp: 9400, value: 9, id: 4 },
      { stamp: 15_000, value: 65, reason: 129 },
    ];
    const raw = await openRaw(paused, { files: { "a.nev": buildNev({ version: 2, packets }) } });
    expect(events(raw)).toEqual([
      [0.01, "2"],
      [0.1, "BAD_ACQ_SKIP"],
      [0.2, "serial/65"],
    ]);
    expect(codes(raw)).toEqual(["ANNOTATIONS_OUTSIDE"]);
  });

  it("take a tiny PTP gap for no pause, and keep events on their samples", async () => {
    const nev = buildNev({
      version: 3,
      resolution: 1e9,
      packets: [{ stamp: EPOCH + 203_000_000n, value: 7 }],
    });
    const raw = await openRaw(
      ptp((t) => (t < 100 ? 0 : 3e6)),
      { files: { "a.nev": nev } },
    );
    expect([raw.nTimes, events(raw), codes(raw)]).toEqual([300, [[0.2, "7"]], ["TIME_JUMPS"]]);
  });

  it("are cut where the clock was set back, with each event on its own clock", async () => {
    const nev = buildNev({
      version: 2,
      packets: [
        { stamp: 90_300, value: 1 },
        { stamp: 600, value: 2 },
      ],
    });
    const bytes = buildNsx({ version: 2.3, channels, packets: twoPackets(90_000, 0) });
    expect(events(await openRaw(bytes, { files: { "a.nev": nev } }))).toEqual([
      [0.01, "1"],
      [0.1, "edge"],
      [0.12, "2"],
    ]);
  });

  const restart = { stamp: 0, value: "critical load restart" };
  const [one, two] = [
    { stamp: 600, value: 1 },
    { stamp: 4500, value: 2 },
  ];
  it.each([
    ["time does not step back", [one, restart, two]],
    ["it comes twice", [one, restart, restart, two]],
    [
      "a spike shows it too",
      [one, { stamp: 9000, value: 0, id: 1 }, { stamp: 1, value: 0, id: 1 }, restart, two],
    ],
    ["another precedes the samples", [restart, one, { stamp: 9000, value: 0, id: 1 }, two]],
  ])("follow the NEV's restart comment where %s", async (_, packets) => {
    const bytes = buildNsx({ version: 2.3, channels, packets: twoPackets(0, 0) });
    const raw = await openRaw(bytes, { files: { "a.nev": buildNev({ version: 2, packets }) } });
    expect([events(raw), codes(raw)]).toEqual([
      [
        [0.02, "1"],
        [0.1, "edge"],
        [0.25, "2"],
      ],
      ["RECORDING_PAUSED"],
    ]);
  });

  it("keep the first stamp as firstSamp, unless it is a network's time", async () => {
    const late = await openRaw(buildNsx({ version: 2.3, channels, packets: [{ stamp: 2_700_000, rows }] }));
    expect([late.firstSamp, (await openRaw(ptp(() => 0))).firstSamp]).toEqual([90_000, 0]);
  });

  it("report short PTP losses in any part", async () => {
    const raw = await openRaw(ptp((t) => (t < 200 ? 0 : t < 250 ? 6e8 : 6.08e8)));
    expect(raw.warnings).toEqual([{ code: "TIME_JUMPS", message: expect.stringMatching(/by 8\.\d\d ms/) }]);
  });

  it.each([0, 5000])("are read to their end when the last packet states %i samples", async (stated) => {
    const raw = await openRaw(buildNsx({ version: 2.3, channels, packets: [{ stamp: 0, rows, stated }] }));
    expect([raw.nTimes, codes(raw)]).toEqual([300, ["SAMPLE_COUNT"]]);
  });

  it("open beside a damaged NEV file, and a NEV file alone says what to open", async () => {
    expect(codes(await openRaw(paused, { files: { "a.nev": Buffer.from("x") } }))).toEqual([
      "ANNOTATIONS_DAMAGED",
    ]);
    await expectCoded(openRaw(buildNev({ version: 2, packets: [] })), "EXG_UNSUPPORTED", /Open the NSx file/);
  });
});

describeCorpus("Blackrock files of the corpus", () => {
  it("hold the same numbers in a 2.1 file with a stray packet header as in its 2.2 twin", async () => {
    const [old, twin] = await Promise.all(
      ["SG", "CD"].map((kind) => openRaw(corpusPath(`blackrock/test_NEURAL${kind}_raw.ns3`))),
    );
    const { gain } = twin.info.channels[0];
    expect((await old.read()).data).toEqual(
      (await twin.read()).data.map((value) => Math.round(value / gain)),
    );
  });
});
