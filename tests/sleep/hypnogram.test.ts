import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw, readHypnogram, sleepStatistics, writeTable } from "../../lib";
import { expectRejection } from "../support/compare";
import { corpusPath, describeCorpus } from "../support/corpus";
import { buildEdf, tal } from "../support/edf-writer";
import { tempFolder } from "../support/files";

const read = (text, options?) => readHypnogram(Buffer.from(text), options);
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const edf = (spans, start = {}) =>
  buildEdf({
    signals: [],
    records: 1,
    duration: 0,
    annotations: [[tal(0) + spans.map(([onset, length, text]) => tal(onset, [text], length)).join("")]],
    ...start,
  });
const night = (date, time) =>
  buildEdf({ signals: [{ label: "C3", samples: new Array(600).fill(0) }], records: 600, date, time });
const event = (type, concept, start, duration, more = "") =>
  `<ScoredEvent><EventType>${type}</EventType><EventConcept>${concept}</EventConcept><Start>${start}</Start><Duration>${duration}</Duration>${more}</ScoredEvent>`;
const NSRR = `<?xml version="1.0"?><PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>
${event("", "Recording Start Time", 0, 150, "<ClockTime>00.00.00 00.01.00</ClockTime>")}
${event("Arousals|Arousals", "Arousal|Arousal ()", 31.2, 5)}
${event("Stages|Stages", "Wake|0", "0.0", "60.0")}${event("Stages|Stages", "Stage 4 sleep|4", 60, 30)}
${event("Stages|Stages", "REM sleep|5", 90, 30)}${event("Stages|Stages", "Unscored|9", 120, 30)}
</ScoredEvents></PSGAnnotation>`;

describe("text", () => {
  it.each([
    ["AASM", "W\nN1\nN2\nN3\nR\n?\n"],
    ["R&K, from Windows", "\ufeffWake\r\nS1\r\nS2\r\nS4\r\nREM\r\nMT\r\n"],
    ["digits among names", "W\n1\n2\n4\nR\nM"],
    ["a table", 'Epoch;"Sleep stage"\n1;W\n2;Stage 1\n3;NREM2\n4;"n3"\n5;rem\n6;unscored'],
  ])("is read in the spelling of %s", async (_, text) => {
    expect(await read(text)).toMatchObject({
      stages: ["W", "N1", "N2", "N3", "R", "?"],
      epochDur: 30,
      onset: 0,
      warnings: [],
    });
  });

  it("asks what bare numbers mean", async () => {
    const text = "0\n2\n4.0\n";
    await expectRejection(read(text), "EXG_INVALID_ARGUMENT", /Pass codes/);
    expect((await read(text, { codes: "rk" })).stages).toEqual(["W", "N2", "N3"]);
    expect((await read(text, { codes: "yasa" })).stages).toEqual(["W", "N2", "R"]);
    expect((await read(text, { codes: "dreams" })).stages).toEqual(["N3", "N2", "R"]);
    await expectRejection(read(text, { codes: { 0: "W", 4: "R" } }), "EXG_FORMAT", /line 2 has "2"/);
  });

  it("leaves no line out silently", async () => {
    await expectRejection(read("Wach\nN1"), "EXG_FORMAT", /line 1 has "Wach"/);
    await expectRejection(read("W\n#N/A\nN1"), "EXG_FORMAT", /line 2/);
    await expectRejection(read(""), "EXG_FORMAT", /expected a hypnogram/);
    expect(codesOf(await read("Scored on Monday\nW\nN1"))).toEqual(["HYPNOGRAM_LINES_SKIPPED"]);
    expect(codesOf(await read("W\n\nN1"))).toEqual(["HYPNOGRAM_LINES_SKIPPED"]);
    await expectRejection(read("stage,duration\nW,30\nN1,90"), "EXG_FORMAT", /"onset"/);
  });

  it("warns where its length is not the recording's", async () => {
    const recording = night("01.01.20", "22.00.00");
    expect(codesOf(await read("W\n".repeat(120), { recording }))).toEqual(["HYPNOGRAM_LENGTH"]);
    expect(codesOf(await read("W\n".repeat(120), { recording, epochDur: 5 }))).toEqual([]);
  });

  it("gives back any hypnogram that writeTable wrote", async () => {
    const path = join(tempFolder(), "night.csv");
    const stages = fc.array(fc.constantFrom("W", "N1", "N2", "N3", "R", "?"), { minLength: 2 });
    const nights = fc.record({ stages, epochDur: fc.constantFrom(30, 20), onset: fc.nat(99) });
    const property = fc.asyncProperty(nights, async (given) => {
      await writeTable(given, path);
      expect(await readHypnogram(path)).toMatchObject({ ...given });
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
  });
});

describe("EDF+", () => {
  const spans = [
    [0, 60, "Sleep stage W"],
    [12, 0, "R"],
    [60, 30, "Movement time"],
    [120, 30, "Sleep stage 4"],
  ];

  it("gives the stages, without other events, and marks what was not scored", async () => {
    const { stages, annotations } = await readHypnogram(edf(spans));
    expect(stages).toEqual(["W", "W", "?", "?", "N3"]);
    expect(annotations.at(-1)).toEqual({ onset: 120, duration: 30, description: "Sleep stage N3" });
  });

  it("is aligned by the start times, over midnight too", async () => {
    const file = edf(spans, { date: "02.01.20", time: "00.00.10" });
    const recording = await openRaw(night("01.01.20", "23.59.00"));
    expect(await readHypnogram(file, { recording })).toMatchObject({ onset: 70, warnings: [] });
    const anonymous = await readHypnogram(file, { recording: night("01.01.85", "23.59.00") });
    expect([anonymous.onset, ...codesOf(anonymous)]).toEqual([70, "HYPNOGRAM_START_ASSUMED"]);
    const other = { recording: night("01.01.20", "12.00.00") };
    await expectRejection(readHypnogram(file, other), "EXG_INVALID_ARGUMENT", /outside the recording/);
  });

  it("finds epochs of 20 s, and lets a stage without a duration last until the next", async () => {
    const marks = [5, 45, 65].map((onset, i) => [onset, undefined, `N${i + 1}`]);
    expect(await readHypnogram(edf(marks))).toMatchObject({
      stages: ["N1", "N1", "N2", "N3"],
      epochDur: 20,
      onset: 5,
    });
    expect(codesOf(await readHypnogram(edf(marks), { epochDur: 30 }))).toEqual(["HYPNOGRAM_IRREGULAR"]);
  });

  it("refuses a file without stages, an unknown stage and an endless one", async () => {
    await expectRejection(readHypnogram(edf([[0, 1, "Lights off"]])), "EXG_FORMAT", /no sleep stages/);
    await expectRejection(readHypnogram(edf([[0, 30, "Sleep stage Q"]])), "EXG_FORMAT", /codes/);
    await expectRejection(readHypnogram(edf([[0, 1e12, "W"]])), "EXG_LIMIT", /epochs/);
  });
});

describe("XML", () => {
  it("of the NSRR gives its stages, placed by the time of day", async () => {
    expect(await read(NSRR)).toMatchObject({ stages: ["W", "W", "N3", "R", "?"], onset: 0, warnings: [] });
    expect((await read(NSRR, { recording: night("01.01.85", "23.59.00") })).onset).toBe(120);
    await expectRejection(read(NSRR.slice(0, -90)), "EXG_FORMAT", /cut short/);
  });

  it("of Profusion gives a stage for each code", async () => {
    const stages = [0, 1, 4, 5, 9].map((code) => `<SleepStage>${code}</SleepStage>`).join("\n");
    const text = `<CMPStudyConfig><EpochLength>20</EpochLength><SleepStages>${stages}</SleepStages></CMPStudyConfig>`;
    expect(await read(text)).toMatchObject({ stages: ["W", "N1", "N3", "R", "?"], epochDur: 20 });
  });
});

const { statistics } = JSON.parse(readFileSync("vectors/data/sleep/expected.json", "utf8"));

it.each(statistics)("sleepStatistics equals YASA's on $stages", ({ yasa, ...hypnogram }) => {
  const at = (key) => (yasa[key] === null ? null : expect.closeTo(yasa[key] ?? 0, 3));
  expect(sleepStatistics(hypnogram)).toEqual({
    tib: at("TIB"),
    spt: at("SPT"),
    tst: at("TST"),
    waso: at("WASO"),
    sol: at("SOL"),
    remLatency: at("Lat_REM"),
    efficiency: at("SE"),
    maintenanceEfficiency: at("SME"),
    fragmentation: at("SFI"),
    minutes: { W: at("WAKE"), N1: at("N1"), N2: at("N2"), N3: at("N3"), R: at("REM"), "?": at("UNS") },
  });
});

describeCorpus("real hypnograms", () => {
  it("reads Sleep-EDF's, which is wake until 30,630 s", async () => {
    const hypnogram = await readHypnogram(corpusPath("edf", "SC4001EC-Hypnogram.edf"));
    expect(sleepStatistics(hypnogram)).toMatchObject({ tib: 1440, sol: 30_630 / 60 });
  });

  it("reads DREAMS', which has half an hour in steps of 5 s", async () => {
    const path = corpusPath("sleep", "Hypnogram_excerpt1.txt");
    const { stages, warnings } = await readHypnogram(path, { codes: "dreams", epochDur: 5 });
    expect([stages.length, stages[0], warnings]).toEqual([360, "W", []]);
  });
});
