// Against what MNE-Python and wfdb read; vectors/header_files.py makes the digests.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { corpusPath, describeCorpus } from "../support/corpus";

const casesOf = (format) =>
  Object.entries(
    JSON.parse(readFileSync(join(import.meta.dirname, `../../vectors/data/${format}-corpus.json`), "utf8")),
  );

function summary({ info, annotations }) {
  const lines = annotations.map((a) => `${a.onset.toFixed(4)} ${a.duration.toFixed(4)} ${a.description}`);
  return {
    measDate: info.measDate?.toISOString() ?? null,
    chNames: info.chNames.join(" "),
    annotations: { count: lines.length, digest: createHash("sha256").update(lines.join("\n")).digest("hex") },
  };
}

function expectSum(row, sum) {
  const terms = row.map((value, k) => (Number.isNaN(value) ? 1 : value) * (((k * k) % 1009) / 1009 - 0.25));
  const size = terms.reduce((total, term) => total + Math.abs(term), 0);
  expect(Math.abs(terms.reduce((a, b) => a + b) - sum)).toBeLessThanOrEqual(1e-12 * size);
}

describeCorpus("BrainVision and WFDB files of the corpus", () => {
  it.each(casesOf("brainvision"))("reads %s as MNE-Python does", async (name, { sums, ...expected }) => {
    const raw = await openRaw(corpusPath("brainvision", name), { inferTypes: false });
    const { sfreq, highpass, lowpass, chTypes } = raw.info;
    expect({
      ...summary(raw),
      sfreq,
      highpass,
      lowpass,
      nTimes: raw.nTimes,
      chTypes: chTypes.join(" "),
    }).toEqual(expected);
    for (const [c, sum] of sums.entries()) expectSum((await raw.read({ picks: [c] })).data, sum);
  });

  it.each(casesOf("wfdb"))("reads %s as wfdb does", async (name, { sums, rates, lengths, ...expected }) => {
    const path = corpusPath("wfdb", name);
    const all = await openRaw(path);
    expect(summary(all)).toEqual(expected);
    expect(all.info.sfreq).toBe(Math.max(...rates));
    expect(all.info.chTypes[0]).toBe("ecg");
    const { data } = await all.read();
    for (const [c, sum] of sums.entries()) {
      const raw = await openRaw(path, { picks: [c], annotations: false });
      expect([raw.info.sfreq, raw.nTimes]).toEqual([rates[c], lengths[c]]);
      expectSum((await raw.read()).data, sum);
      const row = data.subarray(c * all.nTimes, (c + 1) * all.nTimes);
      expectSum(
        row.filter((_, t) => t % (all.nTimes / raw.nTimes) === 0),
        sum,
      );
    }
  });
});
