import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createStream, fitPipeline, psd, runPipeline, setReference, zapline } from "../../lib";
import { corpusPath, hasCorpus } from "../support/corpus";
import { makeRecording } from "../support/signals";
import { itMatchesVectors } from "../support/vectors";

const codes = ({ warnings }) => warnings.map(({ code }) => code);
const eeg = (more = {}) => makeRecording({ channels: 8, samples: 5000, sfreq: 250, ...more });

/** As vectors/topics/zapline.py. */
function withHum(rec, freq = 50, components = 1) {
  const times = rec.shape[1];
  const data = rec.data.map((value, i) => {
    const [c, phase] = [Math.floor(i / times), (2 * Math.PI * freq * (i % times)) / rec.sfreq];
    return (
      value +
      1e-4 * (Math.cos(c) * Math.sin(phase) + (components - 1) * Math.sin(2 * c) * Math.cos(2 * phase))
    );
  });
  return { ...rec, data };
}

async function decibelsAt(freq, rec) {
  const { data } = await psd(rec, {
    picks: "eeg",
    fmin: freq - 1,
    fmax: freq + 1,
    nFft: 512,
    window: "hann",
  });
  return 10 * Math.log10(data.reduce((sum, value) => sum + value));
}

describe("zapline", () => {
  itMatchesVectors(
    "zapline",
    async (rec, options) => {
      const { data, shape } = await zapline(withHum(rec, options.freq, options.nRemove), options);
      const kept = data.filter((_, i) => i % shape[1] >= 12 && ((i % shape[1]) - 12) % 5 === 0);
      return { data: kept, shape: [shape[0], kept.length / shape[0]] };
    },
    // A hundredth of the mains: we measure the harmonics in frames, and meegkit in one transform of the whole.
    { tolerance: () => 1e-6 },
  );

  it("finds the mains, and leaves no hole where they were", async () => {
    const cleaned = await zapline(withHum(eeg()));
    expect(Math.abs((await decibelsAt(50, cleaned)) - (await decibelsAt(50, eeg())))).toBeLessThan(1);
    expect(cleaned.warnings).toEqual([]);
  });

  it("does nothing without mains, and says so", async () => {
    const result = await zapline(eeg());
    expect([result.data, codes(result)]).toEqual([eeg().data, ["ZAPLINE_SKIPPED"]]);
  });

  it("says how many components would do, and when none is left", async () => {
    const { warnings } = await zapline(withHum(eeg(), 50, 2));
    expect(warnings).toEqual([{ code: "MAINS_REMAIN", message: expect.stringContaining("nRemove: 2") }]);
    expect(codes(await zapline(withHum(eeg({ channels: 1 }))))).toEqual(["ZAPLINE_LOW_PASS"]);
  });

  it("takes an average reference, and leaves flat and bad channels, triggers and gaps alone", async () => {
    const types = [...Array(7).fill("eeg"), "stim"];
    const rec = await setReference(withHum(eeg({ types, bads: ["E2"], gaps: [[2000, 2300]] })));
    rec.data.fill(0.1, 0, 5000);
    for (let c = 0; c < 8; c++) rec.data.fill(0, 5000 * c + 2000, 5000 * c + 2300);
    const { data } = await zapline(rec, { freq: 50 });
    const isKept = (i) => i < 10000 || i >= 35000 || (i % 5000 >= 2000 && i % 5000 < 2300);
    expect(data.every((value, i) => (isKept(i) ? value === rec.data[i] : Math.abs(value) < 1e-4))).toBe(true);
  });

  it("gives a stream the offline bits, one period late, however it is cut", async () => {
    const rec = withHum(eeg({ channels: 3, samples: 600, sfreq: 256 }), 60);
    const steps = await fitPipeline(rec, [{ step: "zapline", freq: 60 }]);
    const expected = [...(await runPipeline(rec, steps)).data.subarray(0, 600)];
    const property = fc.property(fc.integer({ min: 1, max: 90 }), (size) => {
      const stream = createStream(steps, { chNames: rec.chNames, sfreq: 256 });
      const first = [];
      for (let at = 0; at < 600; at += size) {
        const rows = [0, 1, 2].map((c) => [
          ...rec.data.subarray(600 * c + at, 600 * c + Math.min(at + size, 600)),
        ]);
        const chunk = {
          data: Float64Array.from(rows.flat()),
          shape: [3, rows[0].length],
          layout: "planar",
          sfreq: 256,
        };
        const { data, shape } = stream.process(chunk);
        first.push(...data.subarray(0, shape[1]));
      }
      expect(first).toEqual(expected.slice(0, 596));
    });
    fc.assert(property, { seed: 1, numRuns: 8 });
  });

  it.each([
    [{ freq: 130 }, {}, /Nyquist frequency, 125 Hz/],
    [{ nRemove: 0 }, {}, /nRemove/],
    [{ freq: 50 }, { samples: 100 }, /0.5 s without a gap/],
  ])("refuses %o on %o", async (options, signal, message) => {
    await expect(zapline(eeg(signal), options)).rejects.toThrow(message);
  });

  it("names a sample that is not finite", async () => {
    const rec = eeg();
    rec.data[5007] = Number.NaN;
    await expect(zapline(rec, { freq: 50 })).rejects.toMatchObject({
      code: "EXG_NON_FINITE",
      message: expect.stringContaining("E2"),
    });
  });

  // The falls are those of meegkit 0.2.0.
  it.skipIf(!hasCorpus).each([
    ["text/muse_lsl.csv", 50, 22.1],
    ["text/openbci_v6.txt", 60, 11.7],
  ])("lowers the mains of %s as far as meegkit", async (file, freq, fall) => {
    const path = corpusPath(file);
    expect((await decibelsAt(freq, path)) - (await decibelsAt(freq, await zapline(path)))).toBeGreaterThan(
      fall - 1,
    );
  });
});
