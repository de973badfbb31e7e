// Against what MNE-Python reads; vectors/eeglab_files.py writes the small sets and the digests.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { openRaw } from "../../lib/formats";
import { corpusPath, describeCorpus } from "../support/corpus";

const DATA = join(import.meta.dirname, "../../vectors/data");

function itReadsAsMne(digests, folder) {
  const cases = JSON.parse(readFileSync(join(DATA, digests), "utf8"));
  it.each(Object.entries(cases))("reads %s as MNE-Python does", async (name, mne) => {
    const { positions, annotations, ...expected } = mne;
    // The corpus has test_raw_h5.set without its samples, so a count stands in for them.
    const count = Float32Array.from({ length: mne.nTimes * mne.chNames.length }, (_, i) => i);
    const raw = await openRaw(join(folder, name), {
      files: { "test_raw.fdt": new Uint8Array(count.buffer) },
    });
    const { data, sfreq, chNames, chTypes, chPos } = await raw.read();
    const samples = createHash("sha256").update(data).digest("hex");
    expect({ sfreq, nTimes: raw.nTimes, chNames, chTypes, samples }).toEqual(expected);
    expect(Array.from(chPos.data)).toEqual(positions.map((value) => expect.closeTo(value, 11)));
    // MNE-Python rounds each end to a microsecond.
    expect(raw.annotations.map(({ description }) => description)).toEqual(annotations.map((row) => row[2]));
    raw.annotations.forEach(({ onset, duration }, i) => {
      expect(Math.abs(onset - annotations[i][0])).toBeLessThan(0.501e-6);
      expect(Math.abs(duration - annotations[i][1])).toBeLessThan(1.001e-6);
    });
  });
}

describe("EEGLAB sets written by SciPy and h5py", () =>
  itReadsAsMne("eeglab/mne.json", join(DATA, "eeglab")));
describeCorpus("EEGLAB sets of the corpus", () => itReadsAsMne("eeglab-corpus.json", corpusPath("eeglab")));
