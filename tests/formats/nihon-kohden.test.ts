import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { corpusPath, describeCorpus } from "../support/corpus";
import { countingRows, expectCoded, tempFolder } from "../support/files";
import { buildEeg, buildLog } from "../support/nihon-kohden-writer";
import { describeReader } from "./reader-suite";

const rows = countingRows(3, 200);
const stretch = (time) => ({ clock: `210302${time}`, rows });
const bytes = buildEeg([0, 1, 44], 100, [stretch("040506")]);
const electrode = (step) => ((step + 32768) * (6399.902 / 65535) - 3200) * 1e-6;
const dc = (step) => ((step + 32768) * (24005.46 / 65535) - 12002.9) * 1e-3;
const codes = (raw) => raw.warnings.map(({ code }) => code);

describeReader("Nihon Kohden", {
  name: "a.EEG",
  bytes,
  companions: {
    "a.21E": Buffer.from("[ELECTRODE]\r\n0000=DC03\r\n0001=Pz\r\n0044=Cz\r\n[SD_DEF]\r\n0001=0"),
  },
  sfreq: 100,
  chNames: ["DC03", "Pz", "Cz"],
  rows: [rows[0].map(electrode), rows[1].map(electrode), rows[2].map(dc)],
  tolerance: 1e-12,
});

describe("Nihon Kohden", () => {
  it("opens an .EEG file alone, and says what is missing", async () => {
    const raw = await openRaw(bytes);
    expect(raw.info).toMatchObject({
      chNames: ["FP1", "FP2", "DC03"],
      measDate: new Date("2021-03-02T04:05:06Z"),
    });
    expect(codes(raw)).toEqual(expect.arrayContaining(["CHANNEL_NAMES_ASSUMED", "MARKERS_MISSING"]));
  });

  it("opens as itself beside a BrainVision header of the same name", async () => {
    const folder = tempFolder();
    writeFileSync(join(folder, "a.EEG"), bytes);
    writeFileSync(join(folder, "a.vhdr"), "Brain Vision Data Exchange Header File Version 1.0\n");
    expect((await openRaw(join(folder, "a.EEG"))).info.chNames).toEqual(["FP1", "FP2", "DC03"]);
  });

  it("keeps true time over a pause, for samples and events", async () => {
    const paused = buildEeg([0, 1, 2], 100, ["040506", "040516", "040518"].map(stretch));
    const log = buildLog([["000002", "500000", Buffer.from("a text of more than twenty bytes")]]);
    const raw = await openRaw(paused, { files: { "a.LOG": log } });
    expect(raw.annotations).toEqual([
      { onset: 2, duration: 8, description: "BAD_ACQ_SKIP" },
      { onset: 10.5, duration: 0, description: "a text of more than twenty bytes" },
      { onset: 12, duration: 0, description: "edge" },
    ]);
    const { data } = await raw.read({ picks: [1], start: 199, stop: 1001 });
    expect(data.subarray(1, 801).every((value) => value === 0)).toBe(true);
    expect(data[0]).toBeCloseTo(electrode(rows[1][199]), 15);
    expect(data[801]).toBeCloseTo(electrode(rows[1][0]), 15);
  });

  it.each([
    ["開眼", Buffer.from("8a4a8ae1", "hex"), undefined],
    ["Réveil général", Buffer.from("Réveil général", "latin1"), undefined],
    ["開眼", Buffer.from("開眼"), undefined],
    ["сон", Buffer.from("f1eeed", "hex"), "windows-1251"],
  ])("reads %s in names and events", async (text, stored, encoding) => {
    const names = Buffer.concat([Buffer.from("[ELECTRODE]\n0000="), stored]);
    const files = { "a.21E": names, "a.LOG": buildLog([["000001", "000000", stored]]) };
    const raw = await openRaw(bytes, { files, encoding });
    expect([raw.info.chNames[0], raw.annotations[0].description]).toEqual([text, text]);
  });

  it("reads what a cut file holds", async () => {
    const raw = await openRaw(bytes.subarray(0, -12), { files: { "a.LOG": Buffer.from("x") } });
    expect(raw.nTimes).toBe(198);
    expect(codes(raw)).toEqual(expect.arrayContaining(["SAMPLE_COUNT", "ANNOTATIONS_DAMAGED"]));
  });

  it("refuses the EEG-1200A layout by name", async () => {
    const newer = buildEeg([0, 1, 2], 100, [stretch("040506")], "EEG-1200A V01.00");
    await expectCoded(openRaw(newer), "EXG_UNSUPPORTED", /EEG-1200A/);
  });
});

describeCorpus("Nihon Kohden in the corpus", () => {
  it("agrees with the maker's own export as EDF", async () => {
    const raw = await openRaw(corpusPath("nihon-kohden", "MB0400FU.EEG"));
    const edf = await openRaw(corpusPath("edf", "MB0400FU.EDF"));
    expect(raw.info.chNames).toEqual(edf.info.chNames.map((name) => name.replace(/^\w+ |-Ref$/g, "")));
    expect(raw.info.chTypes).toEqual(edf.info.chTypes);
    expect(raw.info.measDate).toEqual(edf.info.measDate);
    expect(raw.annotations.map(({ onset }) => onset)).toEqual([0, expect.closeTo(1.14, 9)]);
    const [ours, theirs] = [await raw.read(), await edf.read()];
    expect(ours.shape).toEqual(theirs.shape);
    // The EDF header rounds each range to eight characters.
    const steps = ours.data.map(
      (x, i) => Math.abs(x - theirs.data[i]) / raw.info.channels[Math.floor(i / raw.nTimes)].gain,
    );
    expect(steps.reduce((a, b) => Math.max(a, b))).toBeLessThan(0.5);
  });
});
