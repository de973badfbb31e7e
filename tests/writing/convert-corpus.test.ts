import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { ExgError, openRaw, writeRaw } from "../../lib";
import { FORMATS } from "../../lib/formats/table";
import { WRITERS } from "../../lib/formats/writers";
import { corpusPath, describeCorpus, hasCorpus } from "../support/corpus";

const extensions = FORMATS.flatMap((format) => format.extensions);
const names = (hasCorpus ? (readdirSync(corpusPath(), { recursive: true }) as string[]) : []).filter(
  (name) => !name.startsWith("exg") && extensions.some((extension) => name.toLowerCase().endsWith(extension)),
);

describeCorpus("the corpus", () => {
  it.for(names)(
    "%s converts to every format, or the error says why not",
    { timeout: 60_000 },
    async (name, { skip }) => {
      const raw = await openRaw(corpusPath(name)).catch((error) => {
        if (error instanceof ExgError) return skip("it is no recording that opens without options");
        throw error;
      });
      const folder = mkdtempSync(join(tmpdir(), "exg-convert-"));
      onTestFinished(() => rmSync(folder, { recursive: true }));
      for (const { extension } of WRITERS) {
        const before = readdirSync(folder);
        const written = await writeRaw(raw, join(folder, `out${extension}`)).catch((error: Error) => error);
        if (written instanceof Error) {
          expect(written).toMatchObject({
            code: expect.stringMatching(/^EXG_/),
            message: expect.stringMatching(/^writeRaw: /),
          });
          expect(readdirSync(folder)).toEqual(before);
          // FIF holds whatever has samples.
          if (extension === ".fif") expect(written.message).toMatch(/is empty|filled in/);
          continue;
        }
        const back = await openRaw(written.files[0]);
        expect(back.info.nChan).toBe(raw.info.nChan);
        expect(back.info.sfreq / raw.info.sfreq).toBeCloseTo(1, 6);
        // EDF fills its last record, and may shorten names.
        expect(back.nTimes).toBeGreaterThanOrEqual(raw.nTimes);
        if (/^\.[eb]df$/.test(extension)) continue;
        const { chNames, chTypes } = raw.info;
        expect(back).toMatchObject({ nTimes: raw.nTimes, info: { chNames, chTypes } });
        expect(back.annotations.map((each) => each.description).sort()).toEqual(
          raw.annotations.map((each) => each.description).sort(),
        );
        const stop = Math.min(raw.nTimes, 2000);
        const [{ data }, { data: expected }] = [await back.read({ stop }), await raw.read({ stop })];
        const isWrong = (value: number, i: number) => Math.abs(data[i] - value) > Math.abs(value) * 2 ** -23;
        expect(expected.findIndex(isWrong)).toBe(-1);
      }
    },
  );
});
