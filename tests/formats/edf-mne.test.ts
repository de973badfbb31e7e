// Against what MNE-Python reads; vectors/edf_files.py makes the digests.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { segmentsOf } from "../../lib/model/segments";
import { corpusPath, describeCorpus } from "../support/corpus";

const cases = JSON.parse(
  readFileSync(join(import.meta.dirname, "../../vectors/data/edf-corpus.json"), "utf8"),
);
const digest = (lines) => createHash("sha256").update(lines.join("\n")).digest("hex");

// As the file's bytes spell them. MNE-Python takes the times of this file for annotations of their own.
const CORRECTED = {
  "MB0400FU.EDF": ["0.0000 0.0000 Segment: REC START ALLE EEG", "1.1400 0.0000 A1+A2 OFF"],
};

// Slower channels that are no voltage hold each value, where MNE-Python resamples them.
const HELD = { "short_psg.edf": ["Resp oro-nasal", "Temp rectal", "Event marker"] };

describeCorpus("EDF and BDF files of the corpus", () => {
  it.each(Object.entries(cases))(
    "reads %s as MNE-Python does",
    async (name, { annotations, sums, ...expected }) => {
      const raw = await openRaw(corpusPath("edf", name));
      const lines = raw.annotations
        .filter(({ description }) => description !== "BAD_ACQ_SKIP")
        .map(
          ({ onset, duration, description }) => `${onset.toFixed(4)} ${duration.toFixed(4)} ${description}`,
        );
      if (name in CORRECTED) expect(lines).toEqual(CORRECTED[name]);
      else expect({ count: lines.length, digest: digest(lines) }).toEqual(annotations);
      expect(raw.info.nChan).toBe(sums?.length ?? 0);
      if (!sums) return;

      // MNE-Python closes up the pauses.
      const recording = await raw.read();
      const columns = segmentsOf(recording).flatMap(({ start, length }) =>
        Array.from({ length }, (_, t) => start + t),
      );
      const { sfreq, highpass, lowpass, measDate, chNames, chTypes } = raw.info;
      expect({
        ...{ sfreq, highpass, lowpass, nTimes: columns.length, measDate: measDate.toISOString() },
        chNames: digest(chNames),
        stim: chTypes.flatMap((type, c) => (type === "stim" ? [c] : [])),
      }).toEqual(expected);
      sums.forEach((sum, c) => {
        if (HELD[name]?.includes(chNames[c])) return;
        const terms = columns.map(
          (t, k) => recording.data[c * raw.nTimes + t] * (((k * k) % 1009) / 1009 - 0.25),
        );
        const size = terms.reduce((total, term) => total + Math.abs(term), 0);
        expect(Math.abs(terms.reduce((a, b) => a + b) - sum), chNames[c]).toBeLessThanOrEqual(1e-12 * size);
      });
    },
  );

  it.each(HELD["short_psg.edf"])("holds each value of short_psg.edf's %s", async (picks) => {
    const path = corpusPath("edf", "short_psg.edf");
    const own = await (await openRaw(path, { picks })).read();
    const { data } = await (await openRaw(path)).read({ picks });
    expect(data).toEqual(data.map((_, t) => own.data[Math.floor(t / 100)]));
  });

  it("keeps the pauses of edfPlusD.edf", async () => {
    const { annotations, duration } = await openRaw(corpusPath("edf", "edfPlusD.edf"), {
      annotations: false,
    });
    expect(duration).toBe(20);
    expect(annotations.map((gap) => `${gap.onset}+${gap.duration}`)).toEqual([
      "1+1",
      "3+1",
      "10+2",
      "13+2",
      "16+3",
    ]);
  });
});
