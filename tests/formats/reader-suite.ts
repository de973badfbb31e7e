import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { storedFileOf } from "../../lib/formats/raw";
import { expectCoded, tempFile, tempFolder } from "../support/files";
import { readerOf, readersOf } from "../support/object-store";

export interface Fixture {
  /** The file's name, with its extension. */
  name: string;
  bytes: Uint8Array;
  companions?: Record<string, Uint8Array>;
  sfreq: number;
  /** Three or more. */
  chNames: string[];
  /** The samples in SI units, a row for each channel. */
  rows: number[][];
  /** As a share of the largest value; 0 by default. */
  tolerance?: number;
}

/** What every reader must do. */
export function describeReader(title: string, fixture: Fixture): void {
  const { bytes, companions: files, rows, chNames, sfreq } = fixture;
  const nTimes = rows[0].length;
  const open = (options = {}) => openRaw(bytes, { files, ...options });
  const save = (name = fixture.name) => {
    const folder = tempFolder();
    for (const [companion, content] of Object.entries(files ?? {})) tempFile(companion, content, folder);
    return tempFile(name, bytes, folder);
  };
  const cut = (data, channels, start = 0, stop = nTimes) =>
    channels.flatMap((c) => Array.from(data.subarray(c * nTimes + start, c * nTimes + stop)));
  const all = rows.map((_, c) => c);

  describe(`${title}, as every reader`, () => {
    it("gives the names, rate and samples that were written", async () => {
      const raw = await open();
      expect(raw).toMatchObject({
        nTimes,
        duration: nTimes / sfreq,
        info: { chNames, sfreq, nChan: rows.length },
      });
      const { data, shape } = await raw.read();
      expect(shape).toEqual([rows.length, nTimes]);
      rows.forEach((row, c) => {
        const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
        const error = largest(row.map((value, t) => value - data[c * nTimes + t]));
        expect(error).toBeLessThanOrEqual((fixture.tolerance ?? 0) * largest(row));
      });
    });

    it("reads a path as it reads bytes, whatever the extension", async () => {
      const expected = await (await open()).read();
      for (const path of [save(), save("misnamed.bin")])
        expect(await (await openRaw(path)).read()).toEqual(expected);
    });

    it("reads readers as it reads bytes", async () => {
      const raw = await openRaw(readerOf(fixture.name, bytes), { files: readersOf(files) });
      expect(await raw.read()).toEqual(await (await open()).read());
    });

    it("reads any window of any picks as that slice of the whole", async () => {
      const raws = [await open(), await openRaw(save())];
      const { data } = await raws[0].read();
      const picked = fc.shuffledSubarray(all, { minLength: 1 });
      const property = fc.asyncProperty(
        fc.nat(nTimes),
        fc.nat(nTimes),
        picked,
        fc.nat(1),
        async (a, b, picks, which) => {
          const [start, stop] = [Math.min(a, b), Math.max(a, b)];
          const window = await raws[which].read({ start, stop, picks });
          expect(Array.from(window.data)).toEqual(cut(data, picks, start, stop));
          expect(window.chNames).toEqual(picks.map((c) => chNames[c]));
        },
      );
      await fc.assert(property, { seed: 1, numRuns: 40 });
    });

    it("picks and excludes on opening", async () => {
      const { data } = await (await open()).read();
      const raw = await open({ picks: [chNames[2], chNames[1], 0], exclude: [chNames[1]] });
      expect(raw.info.chNames).toEqual([chNames[2], chNames[0]]);
      expect(Array.from((await raw.read({ picks: [0] })).data)).toEqual(cut(data, [2]));
    });

    it("rounds the float64 samples once for float32", async () => {
      const raw = await open();
      expect((await raw.read({ dtype: "float32" })).data).toEqual(Float32Array.from((await raw.read()).data));
    });

    it("gives chunks that join to the whole", async () => {
      const raw = await open();
      const { data } = await raw.read();
      let start = 0;
      for await (const chunk of raw.chunks({ duration: 77 / sfreq })) {
        expect(Array.from(chunk.data)).toEqual(cut(data, all, start, Math.min(start + 77, nTimes)));
        start += chunk.shape[1];
      }
      expect(start).toBe(nTimes);
    });

    it("gives the pipelines stored numbers that calibrate to the same samples", async () => {
      const raw = await open();
      const file = storedFileOf(raw, undefined, [2, 0]);
      const { dtype, gain, offset, read } = file.open([2, 0]);
      const room = new (dtype === "float32" ? Float32Array : Float64Array)(2 * nTimes);
      const recording = { data: await read(0, nTimes, {}, room) };
      const calibrate = (value, i) => value * gain[Math.floor(i / nTimes)] + offset[Math.floor(i / nTimes)];
      expect(Float64Array.from(recording.data, calibrate)).toEqual((await raw.read({ picks: [2, 0] })).data);
    });

    it("refuses a window outside the recording, and keeps to limits", async () => {
      await expectCoded((await open()).read({ stop: nTimes + 1 }), "EXG_INVALID_ARGUMENT", /at most/);
      await expectCoded(open({ limits: { maxChannels: 2 } }), "EXG_LIMIT", /maxChannels/);
      await expectCoded(open({ limits: { maxSamples: 2 } }), "EXG_LIMIT", /maxSamples/);
    });

    it("answers damage with a result or a coded error", async () => {
      const change = fc.tuple(fc.nat(Math.min(bytes.length - 1, 1000)), fc.nat(255));
      const property = fc.asyncProperty(fc.array(change, { minLength: 1, maxLength: 3 }), async (changes) => {
        const damaged = Uint8Array.from(bytes);
        for (const [at, value] of changes) damaged[at] = value;
        const limits = { maxBytes: 2 ** 24 };
        const outcome = await openRaw(damaged, { files, limits })
          .then((raw) => raw.read())
          .catch((error) => error);
        if (outcome instanceof Error) expect(outcome.code).toMatch(/^EXG_(FORMAT|UNSUPPORTED|LIMIT|IO)$/);
        else expect(outcome.data).toHaveLength(outcome.shape[0] * outcome.shape[1]);
      });
      await fc.assert(property, { seed: 2, numRuns: 300 });
    });
  });
}
