import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { openRaw, runPipeline, writeRaw } from "../../lib";
import { fifWriterOf } from "../../lib/formats/fif/write";
import { checkRecording } from "../../lib/model/recording";
import { expectSample, SAMPLE, SAMPLE_DATE } from "../support/written-sample";

const root = mkdtempSync(join(tmpdir(), "exg-write-"));
const folder = () => mkdtempSync(join(root, "case-"));
afterAll(() => rmSync(root, { recursive: true }));

const text = fc.string({ unit: fc.constantFrom(..."ab1 ,:/;=[µЖ脑😀"), maxLength: 24 });
const recordings = fc
  .record({
    chNames: fc.uniqueArray(
      text.map((name) => `c${name}c`),
      { minLength: 1, maxLength: 18, size: "max" },
    ),
    types: fc.array(fc.constantFrom("eeg", "eog", "ecg", "emg", "misc", "resp", "stim", "seeg"), {
      minLength: 18,
      maxLength: 18,
    }),
    times: fc.integer({ min: 1, max: 900 }),
    sfreq: fc.constantFrom(100, 256, 600.614990234375, 1000 / 3),
    marks: fc.uniqueArray(fc.tuple(fc.nat(49), fc.nat(49), text, fc.boolean()), {
      maxLength: 5,
      selector: ([at]) => at,
    }),
  })
  .map(({ chNames, types, times, sfreq, marks }) => ({
    data: Float64Array.from({ length: chNames.length * times }, (_, i) =>
      types[Math.floor(i / times)] === "stim" ? (i * 7919) % 2 ** 24 : 1e-4 * Math.sin(i * i + 1),
    ),
    shape: [chNames.length, times],
    sfreq,
    chNames,
    chTypes: types.slice(0, chNames.length),
    bads: chNames.slice(1, 2),
    annotations: marks
      .sort((a, b) => a[0] - b[0])
      .map(([at, length, description, isOwn]) => ({
        onset: (at * times) / 100 / sfreq,
        duration: (length * times) / 100 / sfreq,
        description,
        ...(isOwn && { chNames: chNames.slice(0, 1) }),
      })),
  }));

describe.each(["fif", "vhdr"])("writeRaw to .%s", (extension) => {
  const target = () => join(folder(), `out.${extension}`);

  it("gives random recordings back", async () => {
    const property = fc.asyncProperty(recordings, async ({ data, annotations, ...fields }) => {
      const { files } = await writeRaw({ data, annotations, ...fields }, target());
      const back = await (await openRaw(files[0])).read();
      expect(back).toMatchObject({ ...fields, sfreq: expect.closeTo(fields.sfreq, 10) });
      const tolerance = (value: number) => (Number.isInteger(value) ? 0 : Math.abs(value) * 2 ** -23);
      expect(data.findIndex((value, i) => !(Math.abs(back.data[i] - value) <= tolerance(value)))).toBe(-1);
      expect(back.annotations).toEqual(
        annotations.map((each) => ({
          ...each,
          onset: expect.closeTo(each.onset, 5),
          duration: expect.closeTo(each.duration, 5),
        })),
      );
    });
    await fc.assert(property, { seed: 17, numRuns: 30 });
  });

  it("keeps positions, gaps and the date, and leaves the date out when told", async () => {
    const { files } = await writeRaw(SAMPLE, target(), { measDate: SAMPLE_DATE });
    await expectSample(files[0]);
    const undated = await writeRaw(await openRaw(files[0]), target(), { measDate: null });
    expect((await openRaw(undated.files[0])).info.measDate).toBeNull();
  });

  it("writes what steps give, with their band and start", async () => {
    const raw = await openRaw((await writeRaw(SAMPLE, target(), { measDate: SAMPLE_DATE })).files[0]);
    const steps = [
      { step: "crop", tmin: 1 },
      { step: "filter", lFreq: null, hFreq: 30 },
    ] as const;
    const back = await openRaw((await writeRaw(raw, target(), { steps })).files[0]);
    const [{ data }, expected] = [await back.read(), await runPipeline(raw, steps)];
    expect([...data]).toEqual([...expected.data].map((value) => expect.closeTo(value, 10)));
    expect(back.info.lowpass).toBe(30);
    expect(Number(back.info.measDate) + 10 * back.firstSamp).toBe(SAMPLE_DATE.getTime() + 1000);
  });

  it("keeps NaN and infinities", async () => {
    const data = Float64Array.of(Number.NaN, 0, -Infinity);
    const { files } = await writeRaw({ data, shape: [1, 3], sfreq: 1 }, target());
    const again = await writeRaw(await openRaw(files[0]), target());
    expect((await (await openRaw(again.files[0])).read()).data).toEqual(data);
  });

  it("refuses to replace its input", async () => {
    const { files } = await writeRaw(SAMPLE, target());
    await expect(writeRaw(await openRaw(files[0]), files[0])).rejects.toThrow(/replace the input/);
  });
});

describe("writeRaw", () => {
  const codes = { data: Float64Array.of(0, 2 ** 24 + 1), shape: [1, 2], sfreq: 1, chTypes: ["stim"] };

  it("stores triggers that a float would round as doubles in FIF", async () => {
    const { files } = await writeRaw(codes, join(folder(), "a.fif"));
    expect((await (await openRaw(files[0])).read()).data).toEqual(codes.data);
  });

  it("stores samples beyond a float's range as doubles in FIF", async () => {
    const data = Float64Array.of(1e300, Infinity);
    const { files } = await writeRaw({ data, shape: [1, 2], sfreq: 1 }, join(folder(), "a.fif"));
    expect((await (await openRaw(files[0])).read()).data).toEqual(data);
  });

  it("refuses such triggers in BrainVision, and leaves no file", async () => {
    const into = folder();
    await expect(writeRaw(codes, join(into, "a.vhdr"))).rejects.toThrow(/trigger code too large/);
    expect(readdirSync(into)).toEqual([]);
  });

  it("refuses an unknown extension, and steps that give epochs", async () => {
    await expect(writeRaw(SAMPLE, join(root, "a.txt"))).rejects.toThrow(/must end in/);
    const steps = [{ step: "epoch", duration: 1 }] as const;
    await expect(writeRaw(SAMPLE, join(root, "a.fif"), { steps })).rejects.toThrow(/must give a recording/);
  });

  it("reads a marker that was edited afterwards as it now stands", async () => {
    const { files } = await writeRaw(SAMPLE, join(folder(), "a.vhdr"));
    writeFileSync(files[1], readFileSync(files[1], "utf8").replace("=BAD_blink,", "=Note,seen"));
    expect((await openRaw(files[0])).annotations.map(({ description }) => description)).toContain(
      "Note/seen",
    );
  });

  it("warns where segments have start times of their own", async () => {
    const { warnings } = await writeRaw(
      { ...SAMPLE, segmentStarts: [{ sample: 100, time: 1.02 }] },
      join(folder(), "a.fif"),
    );
    expect(warnings).toEqual([{ code: "NOT_STORED", message: expect.stringContaining("up to 2 samples") }]);
  });

  it("splits FIF into parts that open as one recording", async () => {
    const path = join(folder(), "a.fif");
    const history = { measDate: SAMPLE_DATE, firstSamp: 77, nyquist: 50, stored: [] };
    const description = {
      ...checkRecording("test", SAMPLE),
      ...history,
      nTimes: 200,
      dtype: "float64" as const,
    };
    async function* pass() {
      yield { data: SAMPLE.data, start: 0, length: 200 };
    }
    await fifWriterOf(4, 1200).write(path, { description, pass, slower: [], call: {} });
    expect(readdirSync(join(path, "..")).sort()).toEqual(["a-1.fif", "a-2.fif", "a.fif"]);
    await expectSample(path);
  });
});
