import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createRecorder, openRaw } from "../../lib";
import { expectCoded, tempFile, tempFolder } from "../support/files";
import { makeRecording } from "../support/signals";
import { anyCut, chunksOf, expectRefusal, RUNS } from "./feed";

const sfreq = 100;
const ramp = (from, times, fields) => ({
  data: Float64Array.from({ length: times }, (_, i) => from + i),
  shape: [times, 1],
  sfreq,
  ...fields,
});
const MICROVOLTS = { chNames: ["Cz"], sfreq, inputScale: 1e-6 };
const codes = ({ warnings }) => warnings.map(({ code }) => code);

async function readBack(path) {
  const raw = await openRaw(path);
  const { data, annotations } = await raw.read();
  const marks = annotations.map(({ onset, duration, description }) => [
    Math.round(onset * sfreq),
    Math.round(duration * sfreq),
    description,
  ]);
  return { raw, values: [...data].map((value) => Math.round(1e6 * value)), marks };
}

/** Writes a ramp in a process of its own, 30 samples at a time, and prints how many were accepted. */
function recordElsewhere(path, prefix, ending) {
  const script = `
    const { writeSync } = require("node:fs");
    require("exg-native").createRecorder(process.argv[1], ${JSON.stringify(MICROVOLTS)}).then(async (recorder) => {
      let done = 0;
      try {
        for (; done < 2970; done += 30)
          await recorder.write({ data: Float64Array.from({ length: 30 }, (_, i) => done + i), shape: [30, 1], sfreq: 100 });
      } catch (error) {
        const second = await recorder.close().catch((again) => again);
        return writeSync(1, JSON.stringify({ done, codes: [error.code, second.code] }));
      }
      writeSync(1, JSON.stringify({ done }));
      ${ending}
    });`;
  const child = spawnSync("sh", ["-c", `${prefix} exec "$0" -e "$1" "$2"`, process.execPath, script, path], {
    encoding: "utf8",
  });
  return { ...JSON.parse(child.stdout), signal: child.signal };
}

describe("createRecorder", () => {
  it.each([
    ["a.bdf", 1e-6 / 32],
    ["a.edf", 1e-7],
  ])("stores %s to half a step, however the chunks are cut", (name, step) =>
    fc.assert(
      fc.asyncProperty(anyCut, fc.constantFrom(1, 3, 300), async (cut, channels) => {
        const rec = makeRecording({ channels, samples: 700, sfreq: 256 });
        const path = join(tempFolder(), name);
        const recorder = await createRecorder(path, { chNames: rec.chNames, sfreq: 256 });
        // Not awaited one by one, and each array is spoiled at once.
        const writes = chunksOf(rec, { ...cut, start: 50 }).map(
          (chunk) => [recorder.write(chunk), chunk.data.fill(1)][0],
        );
        expect((await recorder.close()).samples).toBe(700);
        await Promise.all(writes);
        const raw = await openRaw(path);
        const { data } = await raw.read({ stop: 700 });
        expect([raw.info.sfreq, raw.info.chNames]).toEqual([256, rec.chNames]);
        expect(data.findIndex((value, i) => Math.abs(value - rec.data[i]) > 0.5001 * step)).toBe(-1);
      }),
      { ...RUNS, numRuns: 6 },
    ),
  );

  it("keeps time over gaps, and marks joins, unreliable samples and the padding", async () => {
    const path = join(tempFolder(), "a.bdf");
    const measDate = new Date("2024-05-06T07:08:09.250Z");
    const recorder = await createRecorder(path, { ...MICROVOLTS, measDate });
    recorder.annotate({ onset: 10.2, description: "early" });
    await recorder.write(ramp(0, 50, { offset: 10, reliable: new Uint8Array(50).fill(1).fill(0, 5, 8) }));
    await recorder.write(ramp(300, 50, { offset: 13 }));
    recorder.annotate({ onset: 13.1, duration: 0.1, description: "Augen zu 眼" });
    await recorder.write(ramp(350, 20, { offset: 0, reset: true }));
    expect(codes(await recorder.close())).toEqual(["RECORDING_PAUSED", "RECORD_PADDED"]);
    const { raw, values, marks } = await readBack(path);
    expect(raw.info.measDate).toEqual(measDate);
    expect(values).toEqual(
      Array.from({ length: 400 }, (_, i) => (i >= 50 && i < 300 ? 0 : Math.min(i, 369))),
    );
    expect(marks).toEqual([
      [5, 3, "unreliable"],
      [20, 0, "early"],
      [50, 250, "BAD_ACQ_SKIP"],
      [310, 10, "Augen zu 眼"],
      [350, 0, "edge"],
      [370, 30, "BAD_ACQ_SKIP"],
    ]);
  });

  it("keeps more annotations than its records have room for", async () => {
    const path = join(tempFolder(), "a.edf");
    const recorder = await createRecorder(path, MICROVOLTS);
    await recorder.write(ramp(0, 100));
    for (let i = 0; i < 100; i++)
      recorder.annotate({ onset: i / sfreq, description: "x".repeat(i ? 20 : 512) });
    await recorder.close();
    expect((await readBack(path)).marks.filter(([, , text]) => text[0] === "x")).toHaveLength(100);
  });

  it("counts values out of range, and keeps triggers whole", async () => {
    const path = join(tempFolder(), "a.edf");
    const recorder = await createRecorder(path, {
      ...MICROVOLTS,
      chNames: ["Cz", "STI 014"],
      chTypes: ["eeg", "stim"],
      range: 1e-4,
    });
    await recorder.write({ data: Int16Array.of(500, 3, -500, 32767, 50, 0), shape: [3, 2], sfreq });
    const summary = await recorder.close();
    expect([summary.clipped, codes(summary)]).toEqual([
      [2, 0],
      ["RECORD_PADDED", "SAMPLES_CLIPPED"],
    ]);
    const { data } = await (await openRaw(path)).read({ stop: 3 });
    expect([...data]).toEqual([1e-4, -1e-4, 5e-5, 3, 32767, 0].map((value) => expect.closeTo(value, 12)));
  });

  it.skipIf(process.platform === "win32")("loses only the unfinished record to a SIGKILL", async () => {
    const path = join(tempFolder(), "a.bdf");
    expect(recordElsewhere(path, "", 'process.kill(process.pid, "SIGKILL");')).toEqual({
      done: 2970,
      signal: "SIGKILL",
    });
    const { raw, values } = await readBack(path);
    expect([values, raw.warnings]).toEqual([[...ramp(0, 2900).data], []]);
  });

  it.skipIf(process.platform === "win32")("keeps whole records when the file can grow no more", async () => {
    const path = join(tempFolder(), "a.bdf");
    const { done, codes } = recordElsewhere(path, "ulimit -f 16;", "");
    expect(codes).toEqual(["EXG_IO", "EXG_IO"]);
    const { raw, values } = await readBack(path);
    expect(done).toBeGreaterThan(500);
    expect([values, raw.warnings]).toEqual([[...ramp(0, done - (done % 100)).data], []]);
  });

  it("refuses what it can't record, and replaces no file", async () => {
    const existing = tempFile("a.bdf", "last night");
    await expectCoded(createRecorder(existing, MICROVOLTS), "EXG_IO", /exists/);
    expect(readFileSync(existing, "utf8")).toBe("last night");
    const folder = tempFolder();
    await expectCoded(
      createRecorder(join(folder, "a.fif"), MICROVOLTS),
      "EXG_INVALID_ARGUMENT",
      /\.bdf or \.edf/,
    );
    expect(readdirSync(folder)).toEqual([]);
    const recorder = await createRecorder(join(folder, "a.bdf"), MICROVOLTS);
    await expectCoded(recorder.write(ramp(NaN, 2)), "EXG_NON_FINITE", /channel 0/);
    await expectCoded(recorder.write(ramp(0, 2, { sfreq: 50 })), "EXG_INVALID_ARGUMENT", /100 Hz/);
    expectRefusal(
      () => recorder.annotate({ onset: 0, description: "x".repeat(513) }),
      undefined,
      /512 bytes/,
    );
    expect((await recorder.close()).samples).toBe(0);
    await expectCoded(recorder.write(ramp(0, 2)), "EXG_INVALID_ARGUMENT", /closed/);
  });
});
