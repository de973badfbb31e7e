// Equal to MNE-Python is not yet right. This asks whether the main job makes sense, on every recording that opens.
import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { ExgError, openRaw, preprocess } from "../../lib/index";
import { isResultWarning } from "../../lib/model/result-warnings";
import { corpusPath, describeCorpus, hasCorpus } from "../support/corpus";

const NEARLY_EQUAL = 0.999;
const MOST_COMPARED = 4096;

/** EEG with a channel that truly drowns the rest: this test signal has 10 V beside 1 µV. */
const DROWNED = [
  "edf/test_uneven_samp.edf",
  // Test patterns that fill 8 to 32 bits, all at one gain.
  "wfdb/more/binformats.d0",
  // Most electrodes are constant, in MNE-Python too, and a few swing by hundreds of microvolts.
  "egi/test_egi_pns_bug.mff",
  // Made-up files in which one channel is a ramp, and the others are nearly flat.
  ...["BRSMPGRP", "NEURALCD", "NEURALSG"].map((kind) => `blackrock/test_${kind}_raw.ns3`),
];
/** Recordings that the release read without a warning, and whose result made sense. */
const CLEAN = [
  "edf/Newtest17-256.bdf",
  "eeglab/test_raw_2021.set",
  "exg/sample1_raw.fif",
  "fif/test_bin_raw.fif",
  "fif/test_elekta_3ch_raw.fif",
  "wfdb/100.hea",
  "wfdb/s0010_re.hea",
];
/** One second, in which neighbours such as Pz and CPz move as one: the share of such pairs that is allowed. */
const CLOSE_NEIGHBOURS = { "edf/test.bdf": 0.01 };
/**
 * Recordings whose channels are alike as stored, with the share that MNE-Python's own high-pass and average reference
 * leave, rounded up. `preprocess` has no warning for this yet.
 */
const ALIKE_AS_STORED = {
  "egi/example_3.mff": 0.969,
  "egi/test_egi.raw": 0.0025,
  "egi/test_egi_multiepoch_paused.mff": 0.667,
};
/** These headers give two scalp labels a unit that is no voltage. */
const OTHER_UNITS = { "brainvision/test.eeg": ["CP5", "CP6"], "brainvision/test_units.vhdr": ["CP5", "CP6"] };
const SCALP_LABEL = /^(EEG )?(Fp|AF|F|FC|FT|C|T|CP|TP|P|PO|O)(z|[1-9]|10)(-Ref)?$/i;
const OTHER_LABEL =
  /E[CK]G|EOG|EMG|resp|pleth|temp|status|trigger|^STI|SaO2|SpO2|\bABP|accel|gyro|marker|\$|\bDC\d/i;

/** Each recording once, though several of its files may open it. */
async function findRecordings() {
  const found = new Map();
  for (const file of hasCorpus ? readdirSync(corpusPath(), { recursive: true }).sort() : []) {
    // The folder itself stands for an MFF recording.
    if (/\.mff[/\\]/.test(file)) continue;
    try {
      const raw = await openRaw(corpusPath(file));
      const stem = file.replace(/\.[^./]*$/, "");
      const key = [stem, raw.nTimes, raw.info.chNames].join();
      if (raw.info.nChan > 0 && raw.nTimes > 0 && !found.has(key)) found.set(key, [file, raw]);
    } catch (error) {
      if (!(error instanceof ExgError)) throw error;
    }
  }
  return [...found.values()];
}

/** The start of each channel's epochs, end to end, scaled to length 1. Epochs have no mean. */
function unitRows({ data, shape: [count, nChan, window] }) {
  return Array.from({ length: nChan }, (_, c) => {
    const row = new Float64Array(Math.min(count * window, MOST_COMPARED)).map(
      (_, i) => data[(Math.floor(i / window) * nChan + c) * window + (i % window)],
    );
    const length = Math.hypot(...row);
    return row.map((value) => value / length);
  });
}

/** The share of the pairs of channels that are nearly equal, or nearly opposite. */
function shareAlike(epochs) {
  const rows = unitRows(epochs).slice(0, 64);
  const pairs = rows.flatMap((a, i) =>
    rows.slice(0, i).map((b) => a.reduce((sum, x, t) => sum + x * b[t], 0)),
  );
  return pairs.filter((r) => Math.abs(r) > NEARLY_EQUAL).length / pairs.length;
}

const recordings = await findRecordings();

describeCorpus("the default pipeline on the corpus", () => {
  it("finds the recordings", () => {
    expect(recordings.length).toBeGreaterThan(25);
  });

  it.each(recordings)(
    "%s has no channel type that is plainly wrong",
    (file, { info: { chNames, chTypes } }) => {
      const wrong = chNames.filter((name, c) =>
        (chTypes[c] === "eeg" ? OTHER_LABEL : SCALP_LABEL).test(name),
      );
      expect(wrong).toEqual(OTHER_UNITS[file] ?? []);
    },
  );

  it.each(recordings)("%s gives distinct channels, or a warning that is due", async (file, raw) => {
    const epochDur = Math.max(Math.min(1, raw.duration / 2), 1 / 256);
    const epochs = await preprocess(raw, { epochDur, nonFinite: "interpolate" });
    const doubts = epochs.warnings.filter(isResultWarning).map(({ code }) => code);
    const [count, nChan] = epochs.shape;
    expect(doubts.includes("RATE_TOO_LOW")).toBe(raw.info.sfreq < 60);
    if (count === 0) return;
    if (nChan === 1) expect(doubts).toContain("ZERO_RESULT");
    if (doubts.includes("ZERO_RESULT")) expect(nChan === 1 || epochs.data.every((x) => x === 0)).toBe(true);
    // Without EEG the pipeline takes all data channels, and one unit may drown another.
    if (new Set(epochs.chTypes).size === 1)
      expect(doubts.includes("DOMINANT_CHANNEL")).toBe(DROWNED.includes(file));
    // Two channels mirror each other after their average is taken off.
    if (nChan > 2 && doubts.length === 0)
      expect(shareAlike(epochs)).toBeLessThanOrEqual(CLOSE_NEIGHBOURS[file] ?? ALIKE_AS_STORED[file] ?? 0);
  });

  it.each(CLEAN)("%s gets no warning, unless it lacks EEG", async (file) => {
    const { warnings, chTypes } = await preprocess(corpusPath(file));
    expect(warnings.map(({ code }) => code)).toEqual(chTypes.includes("eeg") ? [] : ["NO_EEG"]);
  });

  it("names the 12 V markers of MB0400FU.EDF if they are taken for EEG", async () => {
    const raw = await openRaw(corpusPath("edf/MB0400FU.EDF"), {
      chTypes: { "POL $A1": "eeg", "POL $A2": "eeg" },
    });
    const epochs = await preprocess(raw);
    expect(epochs.warnings.find(isResultWarning).message).toMatch(/^"POL \$A2", "POL \$A1" hold/);
    expect(shareAlike(epochs)).toBeGreaterThan(0.5);
  });
});
