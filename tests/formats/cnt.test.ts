import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { buildCnt } from "../support/cnt-writer";
import { corpusPath, describeCorpus } from "../support/corpus";
import { countingRows, expectCoded } from "../support/files";
import { describeReader } from "./reader-suite";

const spec = { names: ["Fp1", "Cz", "VEOGR"], rows: countingRows(3, 200), sfreq: 100, width: 2 };
const codes = (raw) => raw.warnings.map(({ code }) => code);

for (const [width, block] of [
  [2, 1],
  [4, 1],
  [2, 20],
  [4, 20],
]) {
  describeReader(`CNT of ${8 * width} bits in blocks of ${block}`, {
    name: "a.cnt",
    bytes: buildCnt({ ...spec, width, block }),
    sfreq: 100,
    chNames: spec.names,
    rows: spec.rows.map((row) => row.map((step) => (step - 3) * 0.5e-6)),
    // The sensitivity is a float32.
    tolerance: 1e-7,
  });
}

describe("CNT", () => {
  it("finds the width from the samples, whatever count the header states", async () => {
    const cases = fc.record({
      width: fc.constantFrom(2, 4),
      channels: fc.integer({ min: 1, max: 9 }),
      size: fc.integer({ min: 3, max: 12 }),
      stated: fc.constantFrom(0, 200, 400, 800, 12345),
    });
    const property = fc.asyncProperty(cases, async ({ width, channels, size, stated }) => {
      const amplitude = 2 ** (width === 2 ? size : 2 * size - 2);
      const wave = (c, t) => Math.sin(t / (4 + c) + c) + 0.2 * Math.sin(t * t * (c + 1));
      const rows = Array.from({ length: channels }, (_, c) =>
        Array.from({ length: 400 }, (_, t) => Math.round(amplitude * wave(c, t))),
      );
      const raw = await openRaw(
        buildCnt({ names: rows.map((_, c) => `C${c}`), rows, sfreq: 100, width, stated }),
      );
      expect(raw.nTimes).toBe(400);
      expect(codes(raw).includes("SAMPLE_COUNT")).toBe(stated !== 0 && stated !== 400);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("says so when nothing shows the width", async () => {
    const rows = spec.rows.map((row) => row.map(() => 0));
    expect(codes(await openRaw(buildCnt({ ...spec, rows })))).toContain("SAMPLE_WIDTH_ASSUMED");
  });

  it.each([1, 2, 3])("reads events, rejected spans and stops in layout %i", async (layout) => {
    const at = (frame) => (layout === 3 ? frame - 1 : 1125 + 6 * frame);
    const marks = [{ code: 7 }, { mark: 2 }, { key: 5 }, { mark: 0xc0 }, { mark: 0xd0 }, { mark: 0xe0 }];
    const events = marks.map((mark, i) => ({ ...mark, offset: at(25 * i + 1) }));
    const raw = await openRaw(buildCnt({ ...spec, layout, events }));
    expect(raw.annotations.map(Object.values)).toEqual([
      [0, 0, "7"],
      [0.25, 0, "KeyPad Response 2"],
      [0.5, 0, "Keyboard Response 5"],
      [0.75, 0.25, "BAD_0"],
      [1.25, 0, "0"],
      [layout === 3 ? 1.25 : 1.26, 0, "edge"],
    ]);
  });

  it("reads the date and the bad marks, and takes no long label for one", async () => {
    const bytes = buildCnt(spec);
    bytes[900 + 75 + 14] = 1;
    expect((await openRaw(bytes)).info).toMatchObject({
      bads: ["Cz"],
      measDate: new Date("2021-03-02T04:05:06Z"),
    });
  });

  it("reads what a cut file holds", async () => {
    const raw = await openRaw(buildCnt(spec).subarray(0, 1125 + 6 * 150 + 1));
    expect(raw.nTimes).toBe(150);
    expect(codes(raw)).toContain("ANNOTATIONS_DAMAGED");
  });

  it("refuses ANT's files and Neuroscan's epochs by name", async () => {
    await expectCoded(openRaw(Buffer.from("RIFF\0\0\0\0CNT LIST")), "EXG_UNSUPPORTED", /ANT Neuro/);
    const epochs = buildCnt(spec).subarray(0, 1125 + 2 * (13 + 6 * 50));
    epochs.writeUInt16LE(2, 362);
    epochs.writeUInt16LE(50, 368);
    await expectCoded(openRaw(epochs), "EXG_UNSUPPORTED", /epochs/);
  });
});

describeCorpus("CNT in the corpus", () => {
  it("reads scan41 as 16 bits, and refuses ANT's file", async () => {
    const raw = await openRaw(corpusPath("cnt", "scan41_short.cnt"));
    expect(raw).toMatchObject({ nTimes: 3070, info: { sfreq: 400, nChan: 128 } });
    expect(raw.annotations.map(({ onset }) => Math.round(400 * onset))).toEqual([
      333, 1010, 1664, 2324, 2984, 3069,
    ]);
    await expectCoded(openRaw(corpusPath("cnt", "test-user-annotation.cnt")), "EXG_UNSUPPORTED", /ANT Neuro/);
  });
});
